"""The running summaries that trained models read as their inputs, and the versions of those."""
