"""The DuckDB files themselves: the engines that attach them, and the analysts' copy."""
