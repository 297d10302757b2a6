"""Cards, streams, window sums, accounting, OPT and the proven bounds."""
