"""The search for worst cases, and its figure."""
