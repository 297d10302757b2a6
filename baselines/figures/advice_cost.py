"""What following the advice costs over OPT, with the unused days of a last card credited."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from bahncard_gym.datasets.split import SplitTrace
from bahncard_gym.envs.sampler import sampler_of_cards
from bahncard_gym.forecasts.forecast import persisted
from bahncard_gym.problem import derived_cards
from bahncard_gym.problem.cards import Menu
from bahncard_gym.problem.credit import credited_optimum, last_card_credit
from bahncard_gym.problem.presets import BAHNCARDS
from bahncard_gym.problem.stream import Stream

from ..agents.adviser.agent import Adviser
from ..agents.registry import make_agent
from ..agents.safety.shield import Guard
from ..evaluation.play import Player
from ..evaluation.scores import Score, joined
from ..evaluation.tables import table
from . import travellers

AGENTS = ("pfsum", "learned", "adviser")
_QUARTER_IN_EUROS = 300  # What a set's G(91) is taken to be, to give the BahnCards prices there.


class Cohort(NamedTuple):
    group: str
    name: str
    cards: Menu
    streams: Sequence[Stream]
    ends: Sequence[float]  # The day on which each stream's record stops.


def _bahncards(typical: derived_cards.Typical) -> Menu:
    euro = typical(91) / _QUARTER_IN_EUROS
    return tuple(replace(card, card_cost=card.card_cost * euro) for card in BAHNCARDS)


def real_cohorts(sets: Mapping[str, SplitTrace]) -> Iterator[Cohort]:
    menus = {**derived_cards.MENUS, "BahnCards": _bahncards}
    for name, trace in sets.items():
        tests = trace.part("test")
        typical = cache(partial(derived_cards.typical_spend, trace.buyers.values()))
        watched = trace.days_watched()
        if tests:
            for menu, make in menus.items():
                ends = [watched[stream] for stream in tests]
                yield Cohort(f"real sets, {menu}", name, make(typical), list(tests.values()), ends)


def traveller_cohorts(count: int) -> Iterator[Cohort]:
    for kind in travellers.KINDS:
        streams = travellers.made_up(kind, count)
        yield Cohort(f"made-up travellers, {kind}", kind, BAHNCARDS, streams, [travellers.DAYS] * count)


def credited_scores(cohort: Cohort, adviser: Adviser) -> dict[str, Score]:
    """For each of AGENTS. `learned` is the adviser's policy, as the benchmark plays it."""
    sampler = sampler_of_cards(cohort.cards)
    agents = {
        "pfsum": make_agent("pfsum", sampler),
        "learned": Guard(adviser.menu_policy, sampler),
        "adviser": adviser,
    }
    records = list(zip(cohort.streams, cohort.ends, strict=True))
    episodes = [sampler.assemble(cohort.cards, stream, persisted) for stream in cohort.streams]
    least = np.array([credited_optimum(cohort.cards, stream, end) for stream, end in records])
    costs = {}
    for name, agent in agents.items():
        outcomes = Player(agent, sampler).play(episodes)
        credits = [
            last_card_credit(cohort.cards, stream.times, outcome.bought, end)
            for outcome, (stream, end) in zip(outcomes, records, strict=True)
        ]
        costs[name] = np.array([outcome.cost for outcome in outcomes]) - credits
    sets = [cohort.name] * len(records)
    return {name: Score(own, least, costs["pfsum"], sets=sets) for name, own in costs.items()}


def _row(label: str, cohorts: Sequence[Mapping[str, Score]]) -> list[str]:
    scores = {name: joined([each[name] for each in cohorts]) for name in AGENTS}
    low, high = scores["adviser"].difference_interval
    margin = "" if np.isnan(low) else f" ± {(high - low) / 2:.4f}"
    return [
        label,
        *(f"{score.mean_ratio:.4f}" for score in scores.values()),
        f"{scores['adviser'].difference:+.4f}{margin}",
        *(f"{score.total_ratio:.4f}" for score in scores.values()),
    ]


def summary(results: Sequence[tuple[Cohort, Mapping[str, Score]]]) -> str:
    """A row for each group, with its cohorts below it if there are several. Those weigh equally."""
    rows = [["", *AGENTS, "adviser minus pfsum", *(f"total: {name}" for name in AGENTS)]]
    for group in dict.fromkeys(cohort.group for cohort, _ in results):
        members = {cohort.name: scores for cohort, scores in results if cohort.group == group}
        rows.append(_row(group, list(members.values())))
        if len(members) > 1:
            rows += [_row(f"  {name}", [scores]) for name, scores in members.items()]
    return table(rows)
