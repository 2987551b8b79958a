"""Each portfolio's day as Dagster assets, partitioned by delivery day."""
