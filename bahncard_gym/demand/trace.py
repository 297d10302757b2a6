"""Recorded demand: streams by name, with their dates."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, cast

from bahncard_gym import names
from bahncard_gym.problem.stream import Stream, checked_stream


@dataclass(frozen=True, eq=False)
class Trace(Mapping[str, Stream]):
    """Streams by name, sorted. Each starts at its first request, which fell on `first_days[name]`.

    `last_day` is the last that the record covers, if that is known: the files', or the whole set's.
    """

    streams: dict[str, Stream]
    first_days: dict[str, date]
    last_day: date | None = None

    def __getitem__(self, name: str) -> Stream:
        return self.streams[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.streams)

    def __len__(self) -> int:
        return len(self.streams)

    @cached_property
    def last_ordinal(self) -> int:
        """The number of `last_day`, or of the last request's day if that is later."""
        days = (self.first_days[name].toordinal() + int(self[name].times[-1]) for name in self)
        return max([self.last_day.toordinal() if self.last_day else 1, *days])

    def days_watched(self) -> dict[str, float]:
        """For each stream, the days from its day 0 to the end of the record. Later spend is unknown."""
        end = self.last_ordinal + 1
        return {name: float(end - self.first_days[name].toordinal()) for name in self}

    @property
    def report(self) -> str:
        """How the files were read, which rows were left out, and what is doubtful. Empty without files."""
        return ""


def checked_trace(trace: Any) -> Trace:
    """From files, a `Trace`, or a mapping of streams, whose times then count from one common day."""
    if not isinstance(trace, Mapping):
        history = names.load("read_trace")(trace)
        for caution in history.cautions:
            warnings.warn(caution, stacklevel=2)
        return cast(Trace, history)
    if not trace:
        raise ValueError("the trace is empty: it has no streams")
    streams = {str(name): checked_stream(*stream) for name, stream in trace.items()}
    if isinstance(trace, Trace):
        return replace(trace, streams=streams)
    return Trace(streams, dict.fromkeys(streams, date.min))
