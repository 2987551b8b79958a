"""Thermal units. A combined cycle runs on the same rules, with a second mode."""
