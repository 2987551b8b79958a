"""The audit, the clearing and the settlement of secondary reserve offers (aFRR)."""
