"""Agents as the command line and the benchmark take them: names, run folders, and users' factories."""

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from bahncard_gym.evaluation import Predicts
from baselines.guard import Guard
from baselines.policies import SHIPPED, load_policy
from baselines.registry import build_agent, is_built_in


@dataclass(frozen=True)
class Entrant:
    """Makes a fresh agent for each environment, in any process."""

    source: str | Predicts | Callable[[Any], Predicts]
    guards: int = 0
    fingerprint: str = ""  # Changes with the policy or the code, so that old results are not resumed.

    def make(self, env: Any, seed: int) -> Predicts:
        agent: Any = self.source
        if isinstance(agent, str):
            agent = build_agent(agent, env, seed)
        elif isinstance(agent, type) or not hasattr(agent, "predict"):
            agent = agent(env)
            if not hasattr(agent, "predict"):
                raise ValueError(f"an agent's factory must return something with predict(), got {agent!r}")
        for _ in range(self.guards):
            agent = Guard(agent, env)
        return agent  # type: ignore[no-any-return]

    def uses_advice(self, env: Any) -> bool:
        return bool(
            getattr(self.source, "uses_advice", False) or getattr(self.make(env, 0), "uses_advice", False)
        )


def entrant(source: Any) -> Entrant:
    """From a name, a run folder, `module:factory`, a factory that takes the environment, or an agent."""
    guards = 0
    while isinstance(source, str) and source.startswith("guard:"):
        source, guards = source.removeprefix("guard:"), guards + 1
    if isinstance(source, str) and is_built_in(source):
        return Entrant(source, guards, _digest(SHIPPED / "policy.npz") if source == "learned" else "")
    if isinstance(source, os.PathLike) or (isinstance(source, str) and source and Path(source).is_dir()):
        return Entrant(load_policy(Path(source)), guards, _digest(Path(source) / "policy.npz"))
    if isinstance(source, str):
        if not re.fullmatch(r"\w[\w.]*:[^\W\d]\w*", source):
            return Entrant(source, guards)  # Unknown; making it says so.
        source = _imported(source)
    if not (callable(source) or hasattr(source, "predict")):
        raise ValueError(
            f"an agent must be a name, a run folder, a factory or have predict(); got {source!r}"
        )
    try:
        code = inspect.getsourcefile(
            source if inspect.isfunction(source) or inspect.isclass(source) else type(source)
        )
    except (TypeError, OSError):
        code = None
    return Entrant(source, guards, _digest(Path(code)) if code else "")


def _imported(name: str) -> Any:
    module, _, attribute = name.partition(":")
    if str(Path.cwd()) not in sys.path:  # An installed command does not look beside the user by itself.
        sys.path.append(str(Path.cwd()))
    try:
        return getattr(import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"unknown agent {name!r}: as module:factory, {error}") from None


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16] if path.is_file() else ""
