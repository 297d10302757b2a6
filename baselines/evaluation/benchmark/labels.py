"""The columns that say what a cell plays. No two cells that differ have the same."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from bahncard_gym.demand import paper
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.forecasts.kinds import Simulated

from ..tables import unused_label
from .cells import name_of

Label = dict[str, Any]
WHERE_THEY_DIFFER = ("days", "short_window", "advice", "cell")  # These are None unless they tell cells apart.


def label_of(cell: Mapping[str, Any], sampler: Sampler) -> Label:
    settings = sampler.settings
    generated = sampler.days is not None
    traveller = sampler.demand if isinstance(sampler.demand, paper.Traveller) else None
    forecaster = settings.forecaster or sampler.forecaster.name
    profile = traveller.profile if traveller else settings.profile
    cards = " ".join(f"({card.card_cost:.6g}, {card.beta:g}, {card.validity:g})" for card in sampler.cards)
    return {
        **{name: getattr(settings, name, None) for name in ("card_cost", "beta", "validity")},
        "cards": cards if sampler.is_menu else None,
        "profile": name_of(getattr(profile, "__name__", profile)) if generated else None,
        "prices": traveller.prices if traveller and generated else None,
        "noise": sampler.forecaster.noise if isinstance(sampler.forecaster, Simulated) else None,
        "forecaster": name_of(getattr(forecaster, "__name__", forecaster)),
        "sees_future": sampler.sees_future,
        "every_day": settings.every_day,
        "task": cell.get("task", None if generated else "trace"),
        **{name: cell.get(name) for name in ("dataset", "menu")},
        "days": sampler.days,
        "short_window": cell.get("short_window"),
        "advice": bool(cell.get("advice")),
        "cell": None,
    }


def told_apart(labels: Sequence[Label], cells: Sequence[Mapping[str, Any]]) -> list[Label]:
    labels = [dict(label) for label in labels]
    for name in ("profile", "forecaster"):
        _number_namesakes(
            labels, name, [cell.get(name) if callable(cell.get(name)) else None for cell in cells]
        )
    for name in WHERE_THEY_DIFFER:
        if len({label[name] for label in labels}) == 1:
            for label in labels:
                label[name] = None
    # Whatever else may differ, such as two traces.
    if max(Counter(map(repr, labels)).values()) > 1:
        for number, label in enumerate(labels):
            label["cell"] = number
    return labels


def _number_namesakes(labels: Sequence[Label], column: str, functions: Sequence[Any]) -> None:
    """Closures of one function, and lambdas, have one name."""
    names: dict[int, str] = {}
    for label, function in zip(labels, functions, strict=True):
        if function is not None:
            if id(function) not in names:
                names[id(function)] = unused_label(label[column], names.values())
            label[column] = names[id(function)]


def details(label: Mapping[str, Any]) -> list[str]:
    """What tells it from the other cells, beyond the usual columns."""
    return [f"{name} = {label[name]}" for name in WHERE_THEY_DIFFER if label[name] is not None]
