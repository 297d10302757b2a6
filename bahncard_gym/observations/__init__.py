"""The named features, and the summaries of history that trained models read."""
