"""Thermal units and combined cycles in linopy. `plants.py` puts the parts together."""
