"""Fans of scenarios: making, reducing and scoring them."""
