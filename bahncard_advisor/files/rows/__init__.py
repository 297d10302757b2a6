"""Which rows of a table count, and why the others do not."""
