"""The desk page: each portfolio at a glance, served read-only on loopback."""
