"""What only daily bids need: their rules, and delivery when they clear outside their plan."""
