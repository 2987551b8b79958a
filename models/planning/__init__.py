"""What units, markets and limits share: the problem, the plan, and the model being built."""
