"""The challenge: its tracks, an entry on them, and the leaderboard of entries."""
