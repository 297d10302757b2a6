"""What the argument `forecaster=` stands for."""

import inspect
import os
from pathlib import Path
from typing import Any

from bahncard_gym.forecasts import faults
from bahncard_gym.forecasts.predictors import Predictor
from bahncard_gym.support import addresses


def is_run_folder(forecaster: Any) -> bool:
    is_path = isinstance(forecaster, str | os.PathLike) and forecaster not in faults.NAMES
    return is_path and Path(forecaster).is_dir()


def checked_forecaster(forecaster: Any) -> Any:
    """One of the NAMES, a `Predictor` or a plain `Forecaster`, from anything but a run folder."""
    if isinstance(forecaster, Predictor) or forecaster in faults.NAMES:
        return forecaster
    if addresses.is_address(forecaster):
        found = addresses.imported(forecaster, "forecaster", "predictor")
        if not callable(found):
            raise ValueError(f"the forecaster {forecaster} must be a predictor or a function, got {found!r}")
        if isinstance(found, Predictor) or not _takes_two_arguments(found):
            return found
        return Predictor(found, batched=False)
    if not callable(forecaster):
        raise ValueError(
            f"unknown forecaster {forecaster!r}; give a run folder, module:name of a predictor, or one of "
            f"{', '.join(faults.NAMES)}"
        )
    if _takes_two_arguments(forecaster):
        raise ValueError(
            "a plain forecaster takes (rng, stream, card); for a function of (history, card), give "
            "forecaster=bahncard_gym.predictor(fn)"
        )
    return forecaster


def _takes_two_arguments(function: Any) -> bool:
    """And cannot be called with three."""
    return _takes(function, 2) and not _takes(function, 3)


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True
