"""What ties units to each other. Each limit sees only positions."""
