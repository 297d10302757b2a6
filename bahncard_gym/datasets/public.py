"""A public set as users get it: with its split, and under names that tell nothing of a stream."""

import hashlib
from collections.abc import Mapping

from bahncard_gym.datasets.cache import cached_streams
from bahncard_gym.datasets.catalogue import DATASETS, REAL_SETS, UNSEEN_SETS
from bahncard_gym.datasets.split import SPLITS, Halves, SplitTrace, only, split_by_name, without_overlap
from bahncard_gym.demand.trace import Trace
from bahncard_gym.support import checks


def load_dataset(name: str, split: str | None = None, everyone: bool = True) -> Trace:
    """A public set of real demand as a trace, for `trace=`. `bahncard data list` has the names and licences.

    It has every stream with any demand. With `everyone=False` it has only the regulars, who turned out to
    have ten days of demand or more (five in online_retail and shop_cdnow).

    `split` is "train" or "test", or None for the whole set. "validation" is a quarter of "train", and "fit"
    the rest of it. No training stream gives a test stream away. On a whole set, a reset draws from "train",
    and `evaluate` plays "test". The six unseen sets are all "test", and have no other split.

    The first call downloads it. BAHNCARD_DATA_MIRROR names a mirror or a local folder to take it from,
    and BAHNCARD_DATA_CACHE the folder to keep it in.
    """
    checks.choice("data set", name, DATASETS)
    if split is not None:
        checks.choice("split", split, SPLITS)
    whole = public_set(name, checks.switch("everyone", everyone))
    return whole if split is None else whole.part(split)


def public_set(name: str, everyone: bool) -> SplitTrace:
    """A price list is made for those who might buy from it, so its buyers are the regulars."""
    regulars = cached_streams(name)
    others = cached_streams(name, others=True)
    if name in UNSEEN_SETS:
        halves = Halves(Trace({}, {}), _joined(regulars, others) if everyone else regulars)
    else:
        halves = _halves_beside_kin(name, _halves(regulars, others, everyone), everyone)
    names = _public_names(name, regulars, others)
    buyers = _renamed(regulars, names)
    whole = _renamed(_joined(regulars, others), names) if everyone else buyers
    splits = {split: [names[each] for each in part] for split, part in halves.splits.items()}
    return SplitTrace(
        whole.streams, whole.first_days, whole.last_day, splits=splits, buyers=buyers, public_name=name
    )


def _halves_beside_kin(name: str, own: Halves, everyone: bool) -> Halves:
    """Only sets from one source share rows. Elsewhere a row is the same by chance."""
    halves = {name: own}
    for kin in REAL_SETS:
        if kin != name and DATASETS[kin].source == DATASETS[name].source:
            halves[kin] = _halves(cached_streams(kin), cached_streams(kin, others=True), everyone)
    return without_overlap(halves)[name] if len(halves) > 1 else own


def _halves(regulars: Trace, others: Trace, everyone: bool) -> Halves:
    """The regulars take their sides by turns. Another stream trains if its number in the cache is odd."""
    training, test = split_by_name(regulars)
    for name in others if everyone else ():
        is_odd = int(name.removeprefix("x")) % 2
        (training if is_odd else test).append(name)
    both = _joined(regulars, others)
    return Halves(only(both, training), only(both, test))


def _public_names(set_name: str, regulars: Trace, others: Trace) -> dict[str, str]:
    """The cache's names tell who came back, so the streams are shuffled and numbered anew."""
    if not others:
        return {name: name for name in regulars}

    def place(name: str) -> bytes:
        return hashlib.sha256(f"{set_name}/{name}".encode()).digest()

    shuffled = sorted([*regulars, *others], key=place)
    return {name: f"s{number:05}" for number, name in enumerate(shuffled, 1)}


def _renamed(trace: Trace, names: Mapping[str, str]) -> Trace:
    streams = {names[name]: stream for name, stream in trace.items()}
    first_days = {names[name]: day for name, day in trace.first_days.items()}
    return only(Trace(streams, first_days), streams)


def _joined(first: Trace, second: Trace) -> Trace:
    return Trace(first.streams | second.streams, first.first_days | second.first_days)
