"""From a plan to orders that the market takes."""
