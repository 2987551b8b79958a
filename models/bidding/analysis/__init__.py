"""Questions about a day: why it is infeasible, and what better information would be worth."""
