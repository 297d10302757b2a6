"""Playing agents with forecasts from exact to hostile, and searching for their worst cases."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

from tqdm import tqdm

from bahncard_gym.forecasts import faults
from bahncard_gym.support import checks

from ...agents.adoption import as_agent
from ...agents.base import is_built_in
from ...agents.environments.setup import Setup, setup_of
from ...agents.families import each_setting
from .. import tables
from ..evaluate import evaluate
from ..scores import Score
from ..streams import checked_seed
from ..stress.worst_case import SLOWDOWN, stress, why_not_searchable
from .measured import Ends
from .result import Tradeoff

NOISES = (0.0, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
ROUNDS = 300


def tradeoff(
    agents: Sequence[Any] | Mapping[str, Any],
    env: Any,
    *,
    noises: Sequence[float] = NOISES,
    streams: int | None = None,
    seed: int | None = None,
    rounds: int = ROUNDS,
) -> Tradeoff:
    """Score agents and PFSUM with the exact forecast, the hostile one, and one at each of the `noises`.

    `agents` is a list of what `evaluate` takes, or maps labels to such. Labels such as "mine:0.2" and
    "mine:1" make a family, which the figure joins by a line. "srl:0.2,1" is short for two names.

    The streams are those of `evaluate`. The noise is that of the forecaster of `env` if it takes one, and
    otherwise of "noisy". `stress` seeks each agent's worst cases for so many `rounds`, which may be 0.
    """
    setup = setup_of(env).as_single("tradeoff")
    labelled = _labelled(agents)
    seed = checked_seed(seed)
    rounds = checks.whole("rounds", rounds, 0, 10**8)
    noises = [checks.number("each of noises", noise, 0, 1) for noise in noises]
    if not noises:
        raise ValueError("noises is empty")
    given = setup.sampler.forecaster
    forecaster = given.name if given.name in faults.WITH_NOISE and not given.is_users else "noisy"

    def scores_with(name: str, noise: float | None) -> dict[str, Score]:
        setup.core.draw_from(setup.sampler.configured({"forecaster": name, "noise": noise}))
        return {label: evaluate(agent, setup.env, streams, seed) for label, agent in labelled.items()}

    try:
        hostile = scores_with("hostile", None)
        levels = tqdm(dict.fromkeys([*noises, 0.0]), unit=" levels", delay=3, leave=False)
        by_noise = {noise: scores_with(forecaster, noise) for noise in levels}
        ends = {label: Ends(by_noise[0.0][label], hostile[label]) for label in labelled}
        simulated = setup_of(setup.env)  # It now has no trained forecaster, which the search would refuse.
        obstacle = why_not_searchable(simulated) if rounds else None
        if rounds and not obstacle:
            ends = _with_worst_cases(ends, labelled, simulated, rounds)
    finally:
        setup.core.draw_from(setup.sampler)
    sampler = setup.sampler
    return Tradeoff(
        forecaster,
        noises,
        etas=[float(by_noise[noise]["pfsum"].pfsum_etas.mean()) for noise in noises],
        card=sampler.cards[0] if len(sampler.cards) == 1 and not sampler.varies_cards else None,
        scores={label: [by_noise[noise][label] for noise in noises] for label in labelled},
        ends=ends,
        notes=[f"No worst cases were sought: {obstacle}."] if obstacle else [],
    )


def _with_worst_cases(
    ends: Mapping[str, Ends], agents: Mapping[str, Any], setup: Setup, rounds: int
) -> dict[str, Ends]:
    found = {}
    for label, agent in tqdm(agents.items(), "Worst cases", unit=" agents", delay=3, leave=False):
        own = math.ceil(rounds / SLOWDOWN) if _is_random_rule(agent, setup) else rounds
        exact, wrong = (stress(agent, setup, eta, rounds=own) for eta in (0, math.inf))
        # The exact forecast is one of all forecasts.
        worst = max(exact, wrong, key=lambda case: case.ratio)
        found[label] = ends[label]._replace(worst_exact=exact, worst_any=worst)
    return found


def _is_random_rule(agent: Any, setup: Setup) -> bool:
    """Whether it is a user's, and says that it is random."""
    if isinstance(agent, str | os.PathLike):
        return False
    agent = as_agent(agent, setup)
    return is_built_in(agent) and agent.is_random and agent.runs_users_code


def _labelled(agents: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(agents, Mapping):
        labelled = dict(agents)
    elif isinstance(agents, list | tuple):
        labelled = {}
        for given in agents:
            for agent in each_setting(given) if isinstance(given, str) else [given]:
                is_name = isinstance(agent, str | os.PathLike)
                label = os.fspath(agent) if is_name else getattr(agent, "__name__", type(agent).__name__)
                labelled[tables.unused_label(label, labelled)] = agent
    else:
        raise ValueError(f"agents must be a list, or a mapping from labels to agents; got {agents!r}")
    if labelled.setdefault("pfsum", "pfsum") != "pfsum":
        raise ValueError("the label 'pfsum' belongs to the reference; give the agent another")
    return labelled
