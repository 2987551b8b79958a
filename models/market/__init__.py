"""The delivery calendar, the dated rules and the orders."""
