"""Kernels, argument checks and atomic storage."""
