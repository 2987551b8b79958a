"""Today's intraday auctions: each plans the rest of the day again, from what has cleared."""
