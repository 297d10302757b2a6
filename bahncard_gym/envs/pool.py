"""Which streams of a trace a reset draws, and which an evaluation plays."""

from collections.abc import Mapping
from typing import NamedTuple

from bahncard_gym.datasets.split import SplitTrace
from bahncard_gym.problem.stream import Stream


class Pool(NamedTuple):
    """The reset option `stream` may name any of the `streams`."""

    streams: Mapping[str, Stream]
    drawn: list[str]
    tested: list[str]


def pool_of(trace: Mapping[str, Stream], split: str | None, training: bool) -> Pool:
    """A set that has a split keeps the two apart, unless one `split` is asked for."""
    if not isinstance(trace, SplitTrace):
        return Pool(trace, list(trace), list(trace))
    if split is None:
        return Pool(trace, trace.splits["fit" if training else "train"], sorted(trace.splits["test"]))
    part = trace.part(split)
    return Pool(part, trace.splits[split], list(part))
