"""Combined cycles: thermal units that move between two modes."""
