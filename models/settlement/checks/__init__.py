"""The audit's checks that are not those of one kind of unit."""
