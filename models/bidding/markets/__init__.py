"""The markets. Each sees only positions, and books what they earn in it."""
