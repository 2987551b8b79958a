"""The generic unit, and the virtual power plant behind it."""
