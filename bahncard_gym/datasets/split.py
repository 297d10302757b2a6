"""Which streams are for training, and which for testing."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from bahncard_gym.datasets.catalogue import UNSEEN_SETS, refuse_unseen
from bahncard_gym.demand.trace import Trace
from bahncard_gym.problem.stream import Stream

SPLITS = ("train", "fit", "validation", "test")

_Row = tuple[float, str]  # A calendar day, and the amount without its rounding errors.


@dataclass(frozen=True, eq=False, kw_only=True)
class SplitTrace(Trace):
    """A whole set that knows its SPLITS. Cards for it are priced from the spend of the `buyers`."""

    splits: Mapping[str, list[str]]  # The names in each, in the order that seeded resets go by.
    buyers: Trace
    public_name: str | None = None

    @property
    def is_unseen(self) -> bool:
        return self.public_name in UNSEEN_SETS

    def part(self, split: str) -> Trace:
        if self.is_unseen and split == "test":
            return self
        refuse_unseen([self.public_name])
        return only(self, self.splits[split])


class Halves(NamedTuple):
    training: Trace
    test: Trace

    @property
    def splits(self) -> dict[str, list[str]]:
        fit, validation = split_for_selection(self.training)
        return {"train": list(self.training), "fit": fit, "validation": validation, "test": list(self.test)}


def split_by_name(streams: Iterable[str]) -> tuple[list[str], list[str]]:
    """Sorted, the first, third, fifth... names, for training, and the others, for testing."""
    names = sorted(streams)
    return names[::2], names[1::2]


def split_for_selection(training: Iterable[str]) -> tuple[list[str], list[str]]:
    """The names to fit on, and every fourth, to select on."""
    names = list(training)
    return [name for place, name in enumerate(names, 1) if place % 4], names[3::4]


def halves_by_name(trace: Trace) -> Halves:
    training, test = split_by_name(trace)
    return Halves(only(trace, training), only(trace, test))


def with_splits(trace: Trace, halves: Halves | None = None) -> SplitTrace:
    """A public set as it is. One's own is split by name, and priced from its training half alone."""
    if isinstance(trace, SplitTrace):
        return trace
    by_name = halves_by_name(trace)
    splits = (halves or by_name).splits
    return SplitTrace(trace.streams, trace.first_days, trace.last_day, splits=splits, buyers=by_name.training)


def clean_split(sets: Mapping[str, Trace]) -> dict[str, Halves]:
    """By name, less the training streams that give a test stream away."""
    return without_overlap({name: halves_by_name(trace) for name, trace in sets.items()})


def without_overlap(sets: Mapping[str, Halves], fewest_rows: int = 1) -> dict[str, Halves]:
    """Less each training stream that has half of the (day, amount) rows of any test stream.

    Test streams of under `fewest_rows` are passed over.
    """
    every_test = (_rows(test, stream) for _, test in sets.values() for stream in test)
    test_rows = [rows for rows in every_test if len(rows) >= fewest_rows]
    owners = defaultdict(list)
    for number, rows in enumerate(test_rows):
        for row in rows:
            owners[row].append(number)

    def gives_away_a_test(rows: Iterable[_Row]) -> bool:
        shared = Counter(number for row in rows for number in owners.get(row, ()))
        return any(2 * count >= len(test_rows[number]) for number, count in shared.items())

    halves = {}
    for name, (training, test) in sets.items():
        kept = [stream for stream in training if not gives_away_a_test(_rows(training, stream))]
        halves[name] = Halves(only(training, kept), test)
    return halves


def _rows(trace: Trace, stream: str) -> list[_Row]:
    times, prices = trace[stream]
    days = times + trace.first_days[stream].toordinal()
    return [(day, f"{amount:.10g}") for day, amount in zip(days.tolist(), prices.tolist(), strict=True)]


def only(trace: Trace, streams: Collection[str]) -> Trace:
    """The part was watched for as long as the whole."""
    names = sorted(streams)
    return Trace(
        streams={name: trace[name] for name in names},
        first_days={name: trace.first_days[name] for name in names},
        last_day=date.fromordinal(min(trace.last_ordinal, date.max.toordinal())),
    )


class Pool(NamedTuple):
    """Those that a reset draws, and that an evaluation plays. The option `stream` may name any."""

    streams: Mapping[str, Stream]
    drawn: list[str]
    tested: list[str]


def pool_of(trace: Mapping[str, Stream], split: str | None, training: bool) -> Pool:
    """A set that has a split keeps the two apart, unless one `split` is asked for."""
    if not isinstance(trace, SplitTrace):
        return Pool(trace, list(trace), list(trace))
    if training:
        refuse_unseen([trace.public_name])
    if split is None and not trace.is_unseen:
        return Pool(trace, trace.splits["fit" if training else "train"], sorted(trace.splits["test"]))
    split = split or "test"
    part = trace.part(split)
    return Pool(part, trace.splits[split], list(part))
