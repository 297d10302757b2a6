"""Examples to fit a predictor to: each history, with the spend that followed it."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, overload

from bahncard_gym.datasets.catalogue import refuse_unseen
from bahncard_gym.datasets.split import SplitTrace
from bahncard_gym.demand.trace import checked_trace
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.sets import SetsSampler
from bahncard_gym.forecasts.predictors import histories
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support import checks

from ..agents.environments.setup import setup_of
from .streams import MAX_SEED, Names, seeded_episodes, training_names


class Pair(NamedTuple):
    history: Stream
    card: Card
    spend: float
    stream: str | int | None  # As in a score's `streams`.
    set: str | None


@overload
def forecast_pairs(
    env: Any, streams: int | None = None, seed: int = 0, *, groups: Literal[False] = False
) -> Iterator[tuple[Stream, Card, float]]: ...
@overload
def forecast_pairs(
    env: Any, streams: int | None = None, seed: int = 0, *, groups: Literal[True]
) -> Iterator[Pair]: ...
def forecast_pairs(
    env: Any, streams: int | None = None, seed: int = 0, *, groups: bool = False
) -> Iterator[tuple[Any, ...]]:
    """Yield `(history, card, spend)` for each request and card of the training streams.

    Those are the streams that a reset draws, and `evaluate` does not play. A trace of one's own has no split,
    so there they are all of its streams.

    `history` is what a `predictor` is shown there, and `spend` the true spend over (t, t+T). A window that
    passes the end of the record is left out. On real demand that is the end of the set, and not of the
    stream: the silence after someone's last request counts.

    With `groups=True`, each is a named tuple `(history, card, spend, stream, set)`, to cross-validate by.
    `stream` is a name, or a made-up stream's seed. `set` is None outside the real challenge.
    """
    setup = setup_of(env)
    sampler = setup.sampler
    if not all(map(sampler.draws_as, set(setup.samplers))):
        raise ValueError("the environments of this vector have different arguments; give one of them")
    seed = checks.whole("seed", seed, 0, MAX_SEED)
    groups = checks.switch("groups", groups)
    refuse_unseen(_public_names(sampler))
    names = training_names(sampler, streams, seed)
    if isinstance(sampler, SetsSampler) and sampler.settings.split == "test":
        warnings.warn(
            "these pairs are of the test streams; to fit a predictor, leave split= out", stacklevel=2
        )
    pairs = _pairs(sampler.without_forecast(), names, seed)
    return pairs if groups else ((pair.history, pair.card, pair.spend) for pair in pairs)


def _public_names(sampler: Sampler) -> list[str | None]:
    if isinstance(sampler, SetsSampler):
        return [each.trace.public_name for each in sampler.sets.values()]
    return [sampler.streams.public_name] if isinstance(sampler.streams, SplitTrace) else []


def _pairs(sampler: Sampler, names: Names, seed: int) -> Iterator[Pair]:
    ends = _record_ends(sampler)
    for episode in seeded_episodes(sampler, names, seed):
        end = episode.horizon if episode.name is None else ends[episode.name]
        stream = episode.seed if episode.name is None else episode.name
        spends = [windows.spend_after(*episode.stream, card.validity)[windows.FULL] for card in episode.cards]
        for index, history in enumerate(histories(episode.stream)):
            for card, spend in zip(episode.cards, spends, strict=True):
                if history.times[-1] + card.validity <= end:
                    yield Pair(history, card, float(spend[index]), stream, episode.set_name)


def _record_ends(sampler: Sampler) -> Mapping[str, float]:
    """For each stream of a trace, in its own time."""
    if not isinstance(sampler, SetsSampler):
        return checked_trace(sampler.streams).days_watched() if sampler.streams else {}
    return {
        f"{set_name}/{name}": end
        for set_name, own in sampler.by_set.items()
        for name, end in _record_ends(own).items()
    }
