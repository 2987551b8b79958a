"""Data coming in: importing files, fetching from the publishers, and the feeds' assets."""
