"""Stores: batteries, pumped hydro and reservoirs."""
