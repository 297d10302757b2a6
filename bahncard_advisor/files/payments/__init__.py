"""From the rows of all files to payments: each counts once, and then the fares are picked."""
