"""Trained policies, played with NumPy alone, and the weights that are shipped."""
