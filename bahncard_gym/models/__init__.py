"""Stored networks, and the summaries of a stream that are their inputs."""
