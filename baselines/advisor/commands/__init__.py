"""The traveller's commands, and what they share."""
