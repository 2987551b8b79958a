"""The most that a company could have earned in the day-ahead market over a span of past days."""
