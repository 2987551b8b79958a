"""The kinds of unit. Each has its portfolio table and its part of the model."""
