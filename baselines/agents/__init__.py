"""Rules, learned policies, the guard and the cap, and their lookup by name."""
