"""The domain, with no network, database or Dagster in it."""
