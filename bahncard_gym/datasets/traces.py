"""A trace in any of the forms that users give it: files, a `Trace`, or a mapping of streams."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any, cast

from bahncard_gym import names
from bahncard_gym.demand.trace import Trace
from bahncard_gym.problem.stream import checked_stream


def checked_trace(trace: Any) -> Trace:
    """The streams of a plain mapping have no dates, so their times count from one common day."""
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
