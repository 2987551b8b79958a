"""A portfolio's day as one HTML page."""
