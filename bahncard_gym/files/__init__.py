"""Spending histories from tables, workbooks and statements. What cannot be told for sure is refused."""

from bahncard_gym.files.options import ReadOptions
from bahncard_gym.files.trace import Trace, read_trace

__all__ = ["ReadOptions", "Trace", "read_trace"]
