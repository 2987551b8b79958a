"""The textbook deterministic equivalent: a variable for every unit, period and scenario.

It is the yardstick for speed, and the tests' second opinion. It shares only the portfolio and
fan types with the product.
"""
