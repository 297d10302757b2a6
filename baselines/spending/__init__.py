"""Backtests and advice on a user's own history."""
