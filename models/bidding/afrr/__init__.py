"""Secondary reserve offers (aFRR): each MW at the profit that holding it forgoes."""
