"""Simulated faults, persistence and trained forecasters."""
