"""Dagster definitions and the command line: load, call, store."""
