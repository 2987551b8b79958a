"""The optimisation model and the offers that follow from its plan."""
