"""`bahncard serve`: from a dropped file to the advice, in four steps."""
