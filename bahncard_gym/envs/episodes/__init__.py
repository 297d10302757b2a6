"""Episodes and their compiled step, for one card and for a menu."""
