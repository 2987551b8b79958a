"""From a plan to the orders that the market takes: curves, blocks and complex orders."""
