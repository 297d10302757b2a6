"""Playing the challenge."""

import warnings
from dataclasses import replace
from functools import cache
from typing import Any

from tqdm import tqdm

from bahncard_gym.envs.settings import REAL_MENUS
from bahncard_gym.support.arrays import Floats

from ...agents.registry import make_agent
from ..scorer import REFERENCE, score_all
from ..scores import averaged
from ..streams import tested_episodes
from ..workers import log
from . import tracks
from .entrant import Entrant, Seed, default_name
from .entry import Entry, Result, summary
from .saved import SavedResults
from .standing import Declared, checked_text
from .tracks import CONTESTS, RULES, Contest


def challenge(
    agent: Any,
    forecaster: Any = None,
    name: str | None = None,
    *,
    data: str | None = None,
    steps: int | None = None,
    minutes: float | None = None,
    hardware: str | None = None,
    link: str | None = None,
) -> Entry:
    """Play the three tracks on both menus, and return the entry.

    `agent` is anything that `run_benchmark` takes. `forecaster` sees only the past, and takes the place of
    persistence. Either may be a list, with one for each training seed, or map "passes" and "tiers" each to
    its own. A model that was trained on one menu plays only that.

    The keywords declare how it was trained: on what `data`, for how many `steps` and `minutes` a seed, on
    what `hardware`, and a `link` to its code.
    """
    declared = Declared(data, steps, minutes, hardware, link)
    name = checked_text("the name", default_name(agent, forecaster) if name is None else name)
    return play(Entrant(agent, forecaster), name, declared)


def play(entrant: Entrant, name: str, declared: Declared, saved: SavedResults | None = None) -> Entry:
    """The contests that are `saved` are not played again."""
    for menu in REAL_MENUS:
        if menu not in entrant.seeds:
            log.warning('%s has no agent for the menu "%s", and is entered for the other alone.', name, menu)
    contests = [contest for contest in CONTESTS if contest.menu in entrant.seeds]
    cautions = _cautions(entrant, contests)
    fingerprint = tracks.fingerprint()
    if fingerprint != tracks.FINGERPRINT:
        cautions.append("the cached sets are not those of the challenge, so no leaderboard takes this entry")
    results = saved.load(contests) if saved else {}
    left = [contest for contest in contests if contest not in results]
    with tqdm(left, "The challenge", len(contests), initial=len(results), unit=" tables") as bar:
        for contest in bar:
            bar.set_postfix_str(contest.key)
            results[contest] = _result(contest, entrant.seeds[contest.menu], fingerprint)
            if saved:
                saved.keep(contest, results[contest])
    return Entry(
        name,
        {contest: results[contest] for contest in contests},
        entrant.built_in_name,
        entrant.has_predictor,
        declared,
        cautions,
        fingerprint,
        saved.inputs if saved else "",
    )


def _cautions(entrant: Entrant, contests: list[Contest]) -> list[str]:
    found = dict.fromkeys(
        caution
        for contest in contests
        if not contest.sees_future  # Those have the streams of the first track.
        for seed in entrant.seeds[contest.menu]
        for caution in seed.cautions(contest)
    )
    for caution in found:
        warnings.warn(caution, stacklevel=4)
    return list(found)


def _result(contest: Contest, seeds: list[Seed], fingerprint: str) -> Result:
    scores = [seed.score(contest) for seed in seeds]
    pfsum_costs, rules = _rules_in(contest, fingerprint)
    score = averaged(scores) if len(scores) > 1 else scores[0]
    return Result(replace(score, pfsum_costs=pfsum_costs.copy()), [each.mean_ratio for each in scores], rules)


@cache
def _rules_in(contest: Contest, fingerprint: str) -> tuple[Floats, dict[str, dict[str, Any]]]:
    """PFSUM's costs, and each rule's summary. They are the same for every entry with that fingerprint."""
    sampler = contest.sampler()
    scores = score_all({name: make_agent(name, sampler) for name in RULES}, sampler, tested_episodes(sampler))
    return scores[REFERENCE].costs, {name: summary(score) for name, score in scores.items()}
