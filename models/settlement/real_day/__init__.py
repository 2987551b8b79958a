"""How the plants and farms run a real day, once the auction has cleared."""
