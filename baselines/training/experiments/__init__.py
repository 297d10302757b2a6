"""Whole runs: one, one for each of several seeds, and the table of baselines."""
