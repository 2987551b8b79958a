"""Wind and solar farms, and the power purchase agreements on their output."""
