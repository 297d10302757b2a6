"""Who plays: an agent and a forecaster for each menu and training seed."""

import os
import site
import sys
import sysconfig
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bahncard_gym.envs.settings import REAL_MENUS
from bahncard_gym.envs.single import SingleEnv, env_for
from bahncard_gym.support import checks

from ...agents import models
from ...agents.environments.setup import setup_of
from ...agents.learned.policies import ObservationPolicy
from ...agents.safety.shield import Shield
from ...agents.specs import AgentSpec, agent_spec, file_digest
from ..benchmark.cells import digest
from ..evaluate import score_in
from ..leaks import leaks
from ..scores import Score
from ..streams import TEST_SEED, VALIDATION_SEED, tested_names
from ..workers import library_digest
from .tracks import PERSISTENCE, Contest

_TRIED_STREAMS = 100
_OURS = ("bahncard_gym", "baselines", "bahncard_advisor")


@dataclass(frozen=True)
class Seed:
    """The agent was made for `env`, which then had only training streams. It may go on asking that."""

    spec: AgentSpec
    agent: Any
    env: SingleEnv
    forecaster: Any

    def cautions(self, contest: Contest) -> list[str]:
        sampler = contest.sampler(self.forecaster)
        names = tested_names(sampler, None, TEST_SEED)
        return leaks("the agent", self.agent, sampler, TEST_SEED, names, None)

    def score(self, contest: Contest) -> Score:
        sampler = contest.sampler(self.forecaster, self.spec.uses_quantiles)
        self.env.draw_from(sampler)
        return score_in(self.agent, setup_of(self.env), tested_names(sampler, None, TEST_SEED), TEST_SEED)

    def trial(self, menu: str) -> list[float]:
        """Its costs and forecast errors on some training streams. They show a change of weights."""
        tested = Contest("past", menu).sampler(self.forecaster, self.spec.uses_quantiles)
        sampler = tested.with_arguments({"split": "validation"})
        names = tested_names(sampler, min(_TRIED_STREAMS, len(sampler.streams)), VALIDATION_SEED)
        self.env.draw_from(sampler)
        score = score_in(self.agent, setup_of(self.env), names, VALIDATION_SEED)
        return [*score.costs.tolist(), *score.forecast_errors.tolist()]


class Entrant:
    """Each of `agent` and `forecaster` is one, a list with one for each seed, or maps menus to those."""

    def __init__(self, agent: Any, forecaster: Any) -> None:
        agents = {menu: list(map(agent_spec, each)) for menu, each in _by_menu("agent", agent).items()}
        forecasters = _by_menu("forecaster", forecaster)
        self.seeds: dict[str, list[Seed]] = {}
        for menu, specs in agents.items():
            if menu not in forecasters:
                raise ValueError(f'the menu "{menu}" has an agent, and no forecaster')
            pairs = _paired(specs, forecasters[menu])
            if fitting := [seed for spec, own in pairs if (seed := _seed(menu, spec, own))]:
                self.seeds[menu] = fitting
        self._every = [seed for seeds in self.seeds.values() for seed in seeds]
        if not self._every:
            raise ValueError("the agent plays neither menu: train it on BahncardReal-v1, with menu=")

    @property
    def built_in_name(self) -> str | None:
        names = {seed.spec.name if isinstance(seed.spec.source, str) else None for seed in self._every}
        return names.pop() if len(names) == 1 else None

    @property
    def has_predictor(self) -> bool:
        return any(seed.forecaster is not None for seed in self._every)

    def inputs(self) -> str:
        """A digest that changes with our code, the user's, or what that does on some training streams."""
        played = {
            menu: [[seed.spec.name, seed.spec.fingerprint, seed.trial(menu)] for seed in seeds]
            for menu, seeds in self.seeds.items()
        }
        return digest([library_digest(), played, _users_modules()])[:24]


def default_name(agent: Any, forecaster: Any) -> str:
    labels = [_label(each) for each in (agent, forecaster) if each is not None]
    return " + ".join(labels)


def _label(source: Any) -> str:
    if isinstance(source, Mapping | list | tuple):
        return _label(next(iter(source.values() if isinstance(source, Mapping) else source), None))
    if isinstance(source, str | os.PathLike):
        return Path(source).name
    return str(getattr(source, "__name__", type(source).__name__))


def _by_menu(what: str, given: Any) -> dict[str, list[Any]]:
    by_menu = given if isinstance(given, Mapping) else dict.fromkeys(REAL_MENUS, given)
    listed = {}
    for menu, each in by_menu.items():
        checks.choice("menu", menu, REAL_MENUS)
        listed[menu] = list(each) if isinstance(each, list | tuple) else [each]
        if not listed[menu]:
            raise ValueError(f"the list of {what}s is empty; it needs one for each training seed")
    return listed


def _paired(specs: list[AgentSpec], forecasters: list[Any]) -> list[tuple[AgentSpec, Any]]:
    if len(specs) == 1 or len(forecasters) == 1:
        return [(spec, forecaster) for spec in specs for forecaster in forecasters]
    if len(specs) != len(forecasters):
        raise ValueError(
            f"got {len(specs)} agents and {len(forecasters)} forecasters; give one of either, or as many"
        )
    return list(zip(specs, forecasters, strict=True))


def _seed(menu: str, spec: AgentSpec, forecaster: Any) -> Seed | None:
    """None for an agent that was trained on another number of cards."""
    forecaster = None if forecaster == PERSISTENCE else forecaster
    sampler = Contest("past", menu).sampler(forecaster, spec.uses_quantiles)
    if sampler.sees_future:
        raise ValueError(
            f"the forecaster {sampler.forecaster.name} sees the future, and an entry's may see only the "
            "past; make it with bahncard_gym.predictor(fn)"
        )
    env = env_for(replace(sampler.settings, split="train"))
    bare = replace(spec, shields=()).make(env, TEST_SEED)
    if _trained_actions(bare) not in (None, sampler.problem.actions):
        return None
    return Seed(spec, AgentSpec(bare, spec.shields).make(env, TEST_SEED), env, forecaster)


def _trained_actions(agent: Any) -> int | None:
    if isinstance(agent, Shield):
        agent = agent.policy.source
    if isinstance(agent, ObservationPolicy):
        return agent.network.shape[1]
    return int(agent.action_space.n) if models.is_model_or_policy(agent) else None


def _users_modules() -> list[str]:
    """The digests of those that have been imported, and are neither installed nor ours."""
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    files = (
        vars(module).get("__file__")
        for name, module in list(sys.modules.items())
        if name.partition(".")[0] not in _OURS and hasattr(module, "__dict__")
    )
    own = {Path(file) for file in files if isinstance(file, str)}
    return sorted(file_digest(file) for file in own if not any(map(file.is_relative_to, installed)))
