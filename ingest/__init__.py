"""Bytes from outside, turned into validated frames."""
