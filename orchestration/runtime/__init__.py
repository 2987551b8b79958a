"""Dagster's instance, partitions and resources, and the processes that run the assets."""
