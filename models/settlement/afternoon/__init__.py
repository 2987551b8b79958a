"""The auctions after the day-ahead one: where they leave the units, their audit and their euros."""
