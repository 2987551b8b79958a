"""The steps after the day-ahead auction: intraday, reserve, and the paper's second step."""
