"""A folder of seeds: what its runs were asked to be, and whether each is that. It needs no PyTorch."""

import json
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bahncard_gym.envs.settings import REAL_ID
from bahncard_gym.models.network import Network
from bahncard_gym.models.runs import RESULTS, SETTINGS, read_results, read_settings
from bahncard_gym.support import storage

from ..run import model_digests

_FILE = "seeds.json"
_FORMAT = "bahncard-seeds"
_VERSION = 1
_RECORDED = ("training", "hyperparams", "environment", "reading")
_DIGESTS = ("data", "weights")  # The settings of earlier releases lack these.
_ROLES = ("policy", "forecaster", "spend")


def holds_seeds(folder: str | Path) -> bool:
    return (Path(folder) / _FILE).is_file()


def read_request(folder: Path) -> dict[str, Any]:
    request = storage.read_json(folder / _FILE, _FORMAT, _VERSION).get("request")
    if not isinstance(request, dict):
        raise ValueError(f"{folder / _FILE} does not say what its runs are of")
    return _migrated(request)


def _migrated(request: dict[str, Any]) -> dict[str, Any]:
    """The regulars once had an id of their own."""
    environment = request.get("environment")
    if isinstance(environment, dict) and environment.get("id") == "BahncardReal-v0":
        environment |= {"id": REAL_ID, "everyone": False}
    return request


def own_recipe(folder: Path) -> dict[str, Any]:
    """The hyperparameters of a folder that was started when the regulars had recipes of their own."""
    if not holds_seeds(folder):
        return {}
    request = read_request(folder)
    values = request.get("hyperparams") or {}
    is_on_regulars = (request.get("environment") or {}).get("everyone") is False
    if is_on_regulars and "n_envs" in values and values.keys().isdisjoint(("card_spread", "pace_spread")):
        return {**values, "card_spread": 0, "pace_spread": 0}
    return {}


def write(folder: Path, request: Mapping[str, Any], **more: Any) -> None:
    storage.write_json(folder / _FILE, _FORMAT, _VERSION, {"request": request, **more})


def request_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """All that a run depends on but its seed, as JSON gives it back."""
    names = [*_RECORDED, *(name for name in _DIGESTS if name in settings)]
    asked = storage.for_json({name: settings.get(name) for name in names})
    request: dict[str, Any] = json.loads(json.dumps(asked))
    training = request["training"] or {}
    hyperparams = request["hyperparams"] or {}
    for name in ("seed", "out", "steps", "rounds"):  # The last two are among the hyperparameters.
        training.pop(name, None)
    # Folders from before these existed say nothing of them.
    for part, name, default in (
        (hyperparams, "card_spread", 0),
        (hyperparams, "pace_spread", 0),
        (training, "loss", "error"),
        (training, "rule", None),
    ):
        if part.get(name) in (default, None):
            part.pop(name, None)
    return _migrated(request)


def run_folder(folder: Path, seed: int) -> Path:
    return folder / f"seed-{seed}"


def has_finished(folder: Path, seed: int, request: Mapping[str, Any]) -> bool:
    """False if the seed is still to be trained. Whatever is in its place and is not its run is refused."""
    run = run_folder(folder, seed)
    try:
        return _has_finished(run, seed, request)
    except ValueError as error:
        cause = str(error)
    except (AttributeError, TypeError):
        cause = f"its {SETTINGS} or {RESULTS} is damaged"
    raise ValueError(
        f"{run} is not a whole run of this experiment: {cause}. Move it away, and --seeds trains it again"
    )


def _has_finished(run: Path, seed: int, request: Mapping[str, Any]) -> bool:
    if not run.exists() or (run.is_dir() and all(each.suffix == ".partial" for each in run.iterdir())):
        return False
    if not (run / SETTINGS).is_file():
        raise ValueError(f"it has no {SETTINGS}")
    settings = read_settings(run)
    if differing := [name for name, value in request_of(settings).items() if request.get(name) != value]:
        raise ValueError(f"it has other {', '.join(differing)}")
    if settings["training"].get("seed") != seed:
        raise ValueError(f"it has the seed {settings['training'].get('seed')}")
    if not (run / RESULTS).exists():
        return False
    results = read_results(run)
    if results.get("interrupted"):
        return False
    role = next((each for each in _ROLES if (run / f"{each}.json").exists()), None)
    if role is None:
        raise ValueError("its model is missing")
    Network.load(run, role)
    found = model_digests(run)
    if changed := [name for name, digest in results.get("files", {}).items() if found.get(name) != digest]:
        raise ValueError(f"its {RESULTS} is of another {', '.join(changed)}")
    return True


def finished_runs(folder: Path) -> list[Path]:
    """In the order of their seeds."""
    request = read_request(folder)
    names = (re.fullmatch(r"seed-(0|[1-9]\d*)", each.name) for each in folder.iterdir())
    seeds = sorted(int(name[1]) for name in names if name)
    finished = [seed for seed in seeds if has_finished(folder, seed, request)]
    if not finished:
        raise ValueError(f"no seed in {folder} has finished; the command that started them resumes them")
    if left := [str(seed) for seed in seeds if seed not in finished]:
        warnings.warn(f"seed {', '.join(left)} of {folder} has not finished, and is left out", stacklevel=2)
    return [run_folder(folder, seed) for seed in finished]
