"""An entry, and its file."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.problem.stream import checked_amounts
from bahncard_gym.support import storage
from bahncard_gym.support.options import Location

from .. import tables
from ..benchmark.cells import digest
from ..scores import Score
from . import tracks
from .standing import Declared, Figures, Standing, checked_text
from .tracks import CONTESTS, RULES, Contest

_FORMAT = "bahncard-entry"
_VERSION = 1
_MEASURED = ("agent", "has_predictor", "cautions", "opt_costs", "contests")  # The checksum covers these.


class Result(NamedTuple):
    """Of one contest. The `score` has each stream's mean cost over the seeds."""

    score: Score
    seeds: list[float]  # The mean ratio of each.
    rules: dict[str, dict[str, Any]]  # Each one's `summary`.


def summary(score: Score) -> dict[str, Any]:
    """What an entry keeps of one of our rules."""
    return {
        "mean_ratios": {name: _rounded(each.mean_ratio, 7) for name, each in score.by_set().items()},
        "total_ratio": _rounded(score.total_ratio, 7),
        "forecast_error": _rounded(score.forecast_error, 7),
    }


@dataclass(frozen=True, repr=False)
class Entry:
    """An agent's scores in the challenge, under its `name`. It prints as a table."""

    name: str
    results: Mapping[Contest, Result]
    agent: str | None  # The name of a built-in one.
    has_predictor: bool
    declared: Declared
    cautions: list[str]
    fingerprint: str
    inputs: str  # The digest of the code and weights that were played.

    @property
    def tracks(self) -> dict[str, dict[str, Any]]:
        """`tracks[track][menu]` is a `Score`; for the track "forecast", one for each of its three forecasts.

        With several seeds, a score has each stream's mean cost. Its PFSUM has the track's own forecast.
        """
        scores: dict[str, dict[str, Any]] = {}
        for contest, result in self.results.items():
            by_menu = scores.setdefault(contest.track, {})
            if contest.sees_future:
                by_menu.setdefault(contest.menu, {})[contest.forecast] = result.score
            else:
                by_menu[contest.menu] = result.score
        return scores

    def save(self, folder: Location, overwrite: bool = False) -> Path:
        """Write its file into a folder, for `bahncard leaderboard`, and return the path."""
        path = path_of(self.name, Path(folder))
        if path.exists() and not overwrite:
            raise ValueError(f"{path} already exists; choose another name, or give overwrite=True")
        path.parent.mkdir(parents=True, exist_ok=True)
        # A line for each key: an author can mend the first few, and the costs take no room for indents.
        lines = (
            f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in self._content.items()
        )
        storage.write_bytes(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())
        return path

    @property
    def report(self) -> tables.Report:
        return _standing_from(self._content).report

    def __str__(self) -> str:
        return tables.as_text(self.report)

    def __repr__(self) -> str:
        return f"<Entry {self.name!r}>"

    @property
    def _content(self) -> dict[str, Any]:
        measured: dict[str, Any] = {"agent": self.agent, "has_predictor": self.has_predictor}
        measured |= {"cautions": self.cautions, "opt_costs": {}, "contests": {}}
        for contest, (score, seeds, rules) in self.results.items():
            by_set = score.by_set()
            measured["opt_costs"][contest.on_same_streams.key] = {
                name: [_rounded(cost, 7) for cost in each.opt_costs.tolist()] for name, each in by_set.items()
            }
            measured["contests"][contest.key] = {
                "seeds": [_rounded(ratio, 7) for ratio in seeds],
                "forecast_error": _rounded(score.forecast_error, 7),
                "rules": rules,
                "costs_above_opt": {name: _above_opt(each) for name, each in by_set.items()},
            }
        return {
            **storage.stamp(_FORMAT, _VERSION),
            "name": self.name,
            "declared": asdict(self.declared),
            "fingerprint": self.fingerprint,
            "inputs": self.inputs,
            "checksum": _checksum(measured),
            **measured,
        }


def path_of(name: str, folder: Path) -> Path:
    stem = re.sub(r"[\W_]+", "-", name.lower()).strip("-")[:60]
    return folder / f"{stem or 'entry'}.json"


def _rounded(value: float, digits: int) -> float:
    """A whole number has no ".0", which other programs would drop."""
    rounded = float(f"{value:.{digits}g}")
    return int(rounded) if rounded.is_integer() else rounded


def _above_opt(score: Score) -> list[float]:
    """Far shorter than the costs, as many streams cost just what OPT pays."""
    above = np.where(np.isclose(score.costs, score.opt_costs, 1e-9, 0), 0, score.costs - score.opt_costs)
    return [_rounded(each, 5) for each in above.tolist()]


def _checksum(content: Mapping[str, Any]) -> str:
    return digest([content.get(key) for key in _MEASURED])[:24]


def read_entry(path: Path) -> tuple[Standing, str]:
    """Its figures, and its `inputs`. One that is damaged, or for other streams, is refused."""
    content = storage.read_json(path, _FORMAT, _VERSION)
    if content.get("fingerprint") != tracks.FINGERPRINT:
        raise ValueError(
            f"{path} is an entry for other streams or cards: its fingerprint is not {tracks.FINGERPRINT}; "
            "make it again with this release"
        )
    if content.get("checksum") != _checksum(content):
        raise ValueError(f"{path} is damaged: its figures do not match its checksum; make it again")
    try:
        return _standing_from(content), str(content["inputs"])
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _standing_from(content: Mapping[str, Any]) -> Standing:
    figures = {}
    rules = {}
    menus = {contest.menu for contest in CONTESTS if contest.key in content["contests"]}
    for contest in (each for each in CONTESTS if each.menu in menus):
        own = content["contests"][contest.key]
        score = _score_from(own["costs_above_opt"], content["opt_costs"][contest.on_same_streams.key])
        figures[contest] = Figures(
            {name: each.mean_ratio for name, each in score.by_set().items()},
            score.total_ratio,
            checked_amounts("seeds", own["seeds"]),
            float(own["forecast_error"]),
        )
        rules[contest] = {name: _rule_from(own["rules"][name]) for name in RULES}
    return Standing(
        checked_text("its name", content["name"]),
        figures,
        content["agent"] and checked_text("its agent", content["agent"]),
        bool(content["has_predictor"]),
        rules,
        Declared(**content["declared"]),
        tuple(tables.printable(" ".join(each.split())) for each in content["cautions"]),
        checked_text("its release", content["release"]),
    )


def _score_from(above_opt: Mapping[str, Any], opt_costs: Mapping[str, Any]) -> Score:
    opt = np.concatenate([checked_amounts("costs", each) for each in opt_costs.values()])
    costs = opt + np.concatenate([checked_amounts("costs", above_opt[name]) for name in opt_costs])
    sets = [name for name, each in opt_costs.items() for _ in each]
    return Score(costs, opt, np.full_like(opt, np.nan), sets=sets)


def _rule_from(kept: Mapping[str, Any]) -> Figures:
    means = {name: float(mean) for name, mean in kept["mean_ratios"].items()}
    one_seed = np.mean(list(means.values()), keepdims=True)
    return Figures(means, float(kept["total_ratio"]), one_seed, float(kept["forecast_error"]))
