"""Running unattended: what is due, and the schedules and sensors that act on it."""
