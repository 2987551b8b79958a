"""A portfolio's day as one self-contained HTML page."""
