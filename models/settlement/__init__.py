"""Clearing, the audit and realized profit. Nothing here knows the model."""
