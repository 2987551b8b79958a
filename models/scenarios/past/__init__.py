"""What the feeds have published: as it stood at a gate, and as a day turned out."""
