"""Which streams are for training, and which for testing."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from bahncard_gym.data.reading import Trace

SPLITS = ("train", "test")

_Row = tuple[float, str]  # A calendar day, and the amount without its rounding errors.


class Halves(NamedTuple):
    training: Trace
    test: Trace


def split_by_name(streams: Iterable[str]) -> tuple[list[str], list[str]]:
    """Sorted, the first, third, fifth... names, for training, and the others, for testing."""
    names = sorted(streams)
    return names[::2], names[1::2]


def clean_split(sets: Mapping[str, Trace]) -> dict[str, Halves]:
    """By name, less each training stream that has half of the (day, amount) rows of any test stream."""
    tests = {name: scored_half(trace) for name, trace in sets.items()}
    test_rows = [_rows(test, stream) for test in tests.values() for stream in test]
    owners = defaultdict(list)
    for number, rows in enumerate(test_rows):
        for row in rows:
            owners[row].append(number)

    def gives_away_a_test(rows: Iterable[_Row]) -> bool:
        shared = Counter(number for row in rows for number in owners.get(row, ()))
        return any(2 * count >= len(test_rows[number]) for number, count in shared.items())

    halves = {}
    for name, trace in sets.items():
        candidates, _ = split_by_name(trace)
        kept = [stream for stream in candidates if not gives_away_a_test(_rows(trace, stream))]
        halves[name] = Halves(_only(trace, kept), tests[name])
    return halves


def scored_half(trace: Trace) -> Trace:
    """The test streams, which depend on no other set."""
    _, names = split_by_name(trace)
    return _only(trace, names)


def _rows(trace: Trace, stream: str) -> list[_Row]:
    times, prices = trace[stream]
    days = times + trace.first_days[stream].toordinal()
    return [(day, f"{amount:.10g}") for day, amount in zip(days.tolist(), prices.tolist(), strict=True)]


def _only(trace: Trace, streams: Collection[str]) -> Trace:
    return replace(
        trace,
        streams={name: trace[name] for name in streams},
        first_days={name: trace.first_days[name] for name in streams},
    )
