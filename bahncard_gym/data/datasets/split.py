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


def clean_split(sets: Mapping[str, Trace]) -> dict[str, Halves]:
    """Sorted by name, a set's second, fourth, sixth... streams are for testing. The others are for training,
    unless they have half or more of the (day, amount) rows of a test stream, of any of these sets.
    """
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
        kept = [stream for stream in sorted(trace)[::2] if not gives_away_a_test(_rows(trace, stream))]
        halves[name] = Halves(_only(trace, kept), tests[name])
    return halves


def split_alone(trace: Trace) -> Halves:
    """For a trace that overlaps no other."""
    return clean_split({"": trace})[""]


def scored_half(trace: Trace) -> Trace:
    """The test streams, which depend on no other set."""
    return _only(trace, sorted(trace)[1::2])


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
