"""Wind and sun as shares of capacity: what farms produced, and what they may produce."""
