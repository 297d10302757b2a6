"""The contests that a command has finished, kept until it has written its entry."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.support import storage

from ..scores import Score
from ..workers import log
from .entry import Result
from .tracks import Contest

_FORMAT = "bahncard-contest"
_VERSION = 1
_ARRAYS = ("costs", "opt_costs", "pfsum_costs", "forecast_errors")


@dataclass(frozen=True)
class SavedResults:
    """Only those that were played with the same `inputs` count."""

    folder: Path
    inputs: str

    def keep(self, contest: Contest, result: Result) -> None:
        content = {name: getattr(result.score, name).tolist() for name in _ARRAYS}
        content |= {"inputs": self.inputs, "sets": result.score.sets}
        content |= {"seeds": result.seeds, "rules": result.rules}
        storage.write_json(self._path(contest), _FORMAT, _VERSION, content, indent=None)

    def load(self, contests: Iterable[Contest]) -> dict[Contest, Result]:
        saved = [contest for contest in contests if self._path(contest).exists()]
        results = {contest: result for contest in saved if (result := self._load(contest))}
        if results:
            log.warning("Resuming: %d tables have been played already.", len(results))
        if stale := len(saved) - len(results):
            log.warning("%d saved tables are played again, as the code or the weights have changed.", stale)
        return results

    def _load(self, contest: Contest) -> Result | None:
        try:
            content = storage.read_json(self._path(contest), _FORMAT, _VERSION)
        except ValueError:
            return None
        if content.get("inputs") != self.inputs:
            return None
        arrays: dict[str, Any] = {name: np.array(content[name]) for name in _ARRAYS}
        score = Score(sets=content["sets"], sees_future=contest.sees_future, **arrays)
        return Result(score, content["seeds"], content["rules"])

    def _path(self, contest: Contest) -> Path:
        return self.folder / "-".join(contest)
