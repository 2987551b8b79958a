"""Flexible units: those that cover no contract, and buy or sell on their own. Stores are one kind.

This folder has what every such kind shares. docs/architecture.md says how to add one.
"""
