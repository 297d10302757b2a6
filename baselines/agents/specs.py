"""Agents as the command line and the benchmark take them: names, run folders, rules and users' factories."""

import hashlib
import inspect
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bahncard_gym.support import addresses

from .adoption import needs_of
from .base import Predicts, is_built_in
from .environments.setup import setup_of
from .families import split_setting
from .learned.loading import finished_policy, run_named
from .registry import SHIELDS, build_agent, is_named

_HINT = "; mark a plain rule with @baselines.rule"


@dataclass(frozen=True)
class AgentSpec:
    """Makes a fresh agent for each environment, in any process."""

    source: Any
    shields: tuple[str, ...] = ()  # From the outermost.
    fingerprint: str = ""  # Changes with a run's policy, or the file that holds a user's code.
    is_opaque: bool = False  # Whether it runs a user's code, which may change in ways that nothing shows.

    @property
    def name(self) -> str:
        """That of a built-in agent, or else nothing; after its guards and caps."""
        return ":".join([*self.shields, self.source if isinstance(self.source, str) else ""])

    def make(self, env: Any, seed: int) -> Predicts:
        agent = self.source
        setup = setup_of(env).evaluated()
        if isinstance(agent, str) or getattr(agent, "is_bahncard_rule", False):
            agent = build_agent(agent, setup, seed)
        elif self._is_maker:
            agent = self._from_factory(env)
        for name in reversed(self.shields):
            agent = SHIELDS[name](agent, setup)
        return agent  # type: ignore[no-any-return]

    def _from_factory(self, env: Any) -> Any:
        try:
            inspect.signature(self.source).bind(env)
        except TypeError as error:
            raise ValueError(f"the agent's factory cannot take an environment: {error}{_HINT}") from None
        try:
            agent = self.source(env)
        except AttributeError as error:
            if error.obj is not env:
                raise
            raise ValueError(f"the agent's factory cannot take an environment: {error}{_HINT}") from error
        if not hasattr(agent, "predict"):
            raise ValueError(f"an agent's factory must return something with predict(), got {agent!r}{_HINT}")
        return agent

    def uses_advice(self, env: Any) -> bool:
        """A user's factory or rule must say so."""
        if getattr(self.source, "uses_advice", False):
            return True
        if isinstance(self.source, str):
            return needs_of(self.make(env, 0)).advice
        return not self._is_maker and needs_of(self.source).advice

    @property
    def uses_quantiles(self) -> bool:
        """A user's factory must say so. A plain rule may always read them."""
        if isinstance(self.source, str):
            return self.source.startswith("quantile:")
        if self._is_maker:
            return any(getattr(self.source, mark, False) for mark in ("uses_quantiles", "is_bahncard_rule"))
        return needs_of(self.source).quantiles

    @property
    def _is_maker(self) -> bool:
        return isinstance(self.source, type) or not hasattr(self.source, "predict")


def split_shields(source: Any) -> tuple[tuple[str, ...], Any]:
    shields: list[str] = []
    while isinstance(source, str):
        head, _, rest = source.partition(":")
        if head not in SHIELDS or not rest:
            break
        shields.append(head)
        source = rest
    return tuple(shields), source


def agent_spec(source: Any) -> AgentSpec:
    """From a name, a run folder, `module:name`, a plain rule, a factory or an agent.

    `module:name:0.5` is what that function returns for 0.5.
    """
    if isinstance(source, AgentSpec):
        return source
    shields, source = split_shields(source)
    if isinstance(source, str) and is_named(source):
        return AgentSpec(source, shields)
    if isinstance(source, os.PathLike):
        return _of_run(Path(source), finished_policy(Path(source)), shields)
    if isinstance(source, str) and (run := run_named(source)):
        return _of_run(*run, shields)
    if isinstance(source, str):
        address, setting = split_setting(source)
        if not addresses.is_address(address):
            return AgentSpec(source, shields)  # Unknown; making it says so.
        source = addresses.imported(address, "agent", "factory")
        if setting is not None:
            source = _member(source, address, setting)
    if not (callable(source) or hasattr(source, "predict")):
        raise ValueError(
            f"an agent must be a name, a run folder, a rule, a factory or have predict(); got {source!r}"
        )
    try:
        code = inspect.getsourcefile(
            source if inspect.isfunction(source) or inspect.isclass(source) else type(source)
        )
    except (TypeError, OSError):
        code = None
    users_file = code and not is_built_in(source)
    return AgentSpec(source, shields, file_digest(Path(str(code))) if users_file else "", is_opaque=True)


def _of_run(folder: Path, policy: Predicts, shields: tuple[str, ...]) -> AgentSpec:
    return AgentSpec(
        policy, shields, "".join(file_digest(folder / name) for name in ("policy.npz", "encoder.npz"))
    )


def _member(family: Any, address: str, setting: float) -> Any:
    try:
        inspect.signature(family).bind(setting)
    except TypeError as error:
        raise ValueError(f"{address}:{setting:g} needs a function of that one number: {error}") from None
    if getattr(family, "is_bahncard_rule", False):
        raise ValueError(f"{address} is a rule; for {address}:{setting:g}, write a function that returns one")
    return family(setting)


def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if path.is_file() else ""
