"""The predictor track: forecasts of the real challenge, by their error and by what agents cost with them."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

from tqdm import tqdm

from bahncard_gym.envs.sets import SetsSampler
from bahncard_gym.envs.settings import RealSettings, with_forecaster

from ..agents.environments.setup import setup_of
from ..agents.registry import make_agent
from . import tables
from .comparison import compare, compare_errors
from .evaluate import cautions
from .scorer import score_all
from .scores import Score, averaged
from .streams import TEST_SEED, seeded_episodes, tested_names
from .workers import play_locally

AGENTS = ("fsum", "pfsum", "learned")
PERSISTENCE = "persistence"

Entries = Mapping[str, Sequence[RealSettings]]  # Under each predictor's label, its settings for each seed.


class Scored(NamedTuple):
    scores: dict[str, Score]  # By agent.
    cautions: list[str]


@dataclass(frozen=True)
class _Scoring:
    settings: RealSettings

    def __call__(self) -> Scored:
        sampler = SetsSampler(self.settings)
        names = tested_names(sampler, None, TEST_SEED)
        agents = {name: make_agent(name, sampler) for name in AGENTS}
        found = cautions("learned", agents["learned"], setup_of(sampler), TEST_SEED, names)
        return Scored(score_all(agents, sampler, seeded_episodes(sampler, names, TEST_SEED)), found)


def with_references(settings: RealSettings, entries: Entries) -> Entries:
    """Between what needs no training, and the limit."""
    return {
        PERSISTENCE: [with_forecaster(settings, PERSISTENCE)],
        "spend forecast": [with_forecaster(settings, "learned")],
        **entries,
        "true future": [with_forecaster(settings, "biased", noise=0.0)],
    }


def track_report(by_menu: Mapping[str, Entries]) -> tables.Report:
    """Score every entry, on all cores."""
    work = [
        (menu, label, _Scoring(settings))
        for menu, entries in by_menu.items()
        for label, seeds in entries.items()
        for settings in seeds
    ]
    with closing(play_locally({number: job for number, (_, _, job) in enumerate(work)}, None)) as finished:
        done = dict(iter(tqdm(finished, "Scoring", total=len(work), unit=" forecasts")))
    scored: dict[str, dict[str, list[Scored]]] = {menu: {} for menu in by_menu}
    for number, (menu, label, _) in enumerate(work):
        scored[menu].setdefault(label, []).append(done[number])
    report: tables.Report = []
    for menu, own in scored.items():
        report += [f'The menu "{menu}":', _table(own), ""]
    found = dict.fromkeys(caution for each in done.values() for caution in each.cautions)
    return [*report, tables.SOME_FUTURE_NOTE, *tables.caution_lines(list(found))]


def _table(scored: Mapping[str, Sequence[Scored]]) -> tables.Rows:
    rows = [["predictor", "pinball", *(each for name in ("error", *AGENTS) for each in (name, "change"))]]
    (reference,) = (each.scores for each in scored[PERSISTENCE])
    for label, seeds in scored.items():
        by_agent = {agent: [each.scores[agent] for each in seeds] for agent in AGENTS}
        means = {agent: averaged(scores) for agent, scores in by_agent.items()}
        figures = [f"{means['pfsum'].forecast_error:.3f}"]
        figures += [f"{mean.mean_ratio:.3f} / {mean.total_ratio:.3f}" for mean in means.values()]
        changes = [compare_errors(by_agent["pfsum"], [reference["pfsum"]])]
        changes += [compare(by_agent[agent], reference[agent]) for agent in AGENTS]
        row = [
            tables.marked_if_future(label, means["pfsum"].sees_future),
            f"{means['pfsum'].pinball_loss:.3f}",
        ]
        for figure, change in zip(figures, changes, strict=True):
            moved = tables.with_margin(change.difference, change.interval, "+.3f")
            row += [figure, "" if label == PERSISTENCE else moved]
        rows.append(row)
    return rows
