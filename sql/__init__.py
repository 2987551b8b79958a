"""The store: migrations, views, example queries and the code that opens DuckDB."""
