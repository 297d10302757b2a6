"""Flags that several commands share."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bahncard_gym.datasets.split import SPLITS
from bahncard_gym.demand.trace import Trace
from bahncard_gym.envs.settings import MENU_ID, REAL_ID, REAL_MENUS, CardSettings, Settings, settings_for
from bahncard_gym.support import checks

from ..evaluation.tables import Report, as_latex, as_text
from ..terminal import add_fields, add_reading, add_traces, given, reading_from, say

CARD_FLAGS = ("card_cost", "beta", "validity")


def add_latex(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--latex", action="store_true", help="print the tables and their notes as LaTeX")


def say_report(report: Report, flags: argparse.Namespace) -> None:
    say(as_latex(report) if flags.latex else as_text(report))


def comma_separated(text: str | None) -> list[str]:
    return [] if text is None else [name.strip() for name in text.split(",")]


def add_cards(parser: Any) -> None:
    parser.add_argument("--env", help="the id whose defaults apply (default Bahncard-v0)")
    parser.add_argument(
        "--card",
        "--cards",
        nargs="+",
        action="extend",
        metavar="CARD",
        help=f"a menu, for {MENU_ID}: presets, or C,β,T as in 100,0.5,30",
    )
    parser.add_argument("--menu", choices=REAL_MENUS, help=f"the derived menu of {REAL_ID} (default passes)")
    add_sets(parser)


def add_sets(parser: Any) -> None:
    parser.add_argument(
        "--sets", nargs="+", action="extend", metavar="NAME", help=f"the sets of {REAL_ID} (default all)"
    )
    add_traces(parser)
    add_everyone(parser)


def add_environment(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("environment")
    add_cards(group)
    add_fields(group, CardSettings)
    group.add_argument(
        "--trace", nargs="+", action="extend", metavar="FILE", help="play these files' streams"
    )
    group.add_argument("--dataset", metavar="NAME", help="play a public set; see bahncard data list")
    group.add_argument(
        "--split",
        choices=SPLITS,
        help=f"take only these streams of --dataset or {REAL_ID} (default: score on test)",
    )
    add_reading(parser)


def add_everyone(parser: Any) -> None:
    parser.add_argument(
        "--everyone",
        action=argparse.BooleanOptionalAction,
        help="every stream of a public set (default), or only its regulars",
    )


def is_for_everyone(flags: argparse.Namespace) -> bool:
    return flags.everyone is not False


def _menu_card(text: str) -> Any:
    if not re.search(r"[,:]", text):
        return text
    try:
        return tuple(map(float, re.split(r"[,:]", text.strip("() "))))
    except ValueError:
        raise ValueError(f"--card takes a preset or C,β,T, as in 100,0.5,30; got {text!r}") from None


def env_id(flags: argparse.Namespace) -> str:
    """That of --env, or the one that the other flags imply."""
    if flags.env:
        return str(flags.env).removeprefix("bahncard_gym:")
    if flags.menu or flags.sets:
        return REAL_ID
    return MENU_ID if flags.card else "Bahncard-v0"


def set_names(flags: argparse.Namespace) -> list[str]:
    """They may have spaces or commas between them."""
    return [name for text in flags.sets or () for name in comma_separated(text)]


def sets_from(flags: argparse.Namespace) -> list[str] | dict[str, Trace] | None:
    """The real challenge's `sets`."""
    names = set_names(flags)
    if not flags.traces:
        return names or None
    from ..evaluation.real_sets import sets_in

    own = sets_in(flags.traces)
    return {checks.choice("set", name, own): own[name] for name in names or own}


def settings_from(flags: argparse.Namespace, **more: Any) -> Settings:
    arguments = given(flags, CardSettings) | more
    chosen = env_id(flags)
    if flags.card:
        if chosen != MENU_ID:
            raise ValueError(f"--card makes a menu, which {chosen} does not take")
        arguments["cards"] = [_menu_card(text) for text in flags.card]
    if chosen == REAL_ID:
        arguments |= {"menu": flags.menu or "passes", "sets": sets_from(flags)}
        arguments["everyone"] = is_for_everyone(flags)
    elif flags.everyone is not None and not getattr(flags, "dataset", None):
        raise ValueError(f"--everyone and --no-everyone are for --dataset and --env {REAL_ID}")
    elif unused := [name for name in ("menu", "sets", "traces") if getattr(flags, name)]:
        raise ValueError(f"--{unused[0]} is for --env {REAL_ID}, and has no effect with {chosen}")
    return settings_for(chosen, arguments)


def environment(flags: argparse.Namespace) -> tuple[Settings, Trace | None]:
    """The settings that the flags ask for. If they name a trace, read it and say how."""
    reading = reading_from(flags)
    if reading and not flags.trace:
        raise ValueError(f"--{next(iter(reading)).replace('_', '-')} has no effect without --trace")
    chosen = env_id(flags)
    if chosen == REAL_ID:
        if flags.trace or flags.dataset:
            raise ValueError(f"{chosen} takes --sets NAME or --traces FOLDER, not --trace or --dataset")
        return settings_from(flags, split=flags.split), None
    if flags.split and not flags.dataset:
        raise ValueError(f"--split has no effect without --dataset or --env {REAL_ID}")
    if flags.dataset:
        if flags.trace:
            raise ValueError("give --trace or --dataset, not both")
        from bahncard_gym.datasets import load_dataset

        trace = load_dataset(flags.dataset, flags.split, is_for_everyone(flags))
        return settings_from(flags, trace=trace), trace
    if not flags.trace:
        return settings_from(flags), None
    from bahncard_gym import read_trace

    trace = read_trace(flags.trace, **reading)
    settings = settings_from(flags, trace=trace)
    lines = trace.report.splitlines()
    say("\n".join(f"% {line}" if getattr(flags, "latex", False) else line for line in lines) + "\n")
    return settings, trace


def add_seeds(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument("--seeds", nargs="+", action="extend", type=int, metavar="SEED", help=text)


def seeds_from(flags: argparse.Namespace) -> list[int]:
    seeds = [checks.whole("each of --seeds", seed, 0, 2**32 - 1) for seed in flags.seeds or ()]
    if len(set(seeds)) < len(seeds):
        raise ValueError(f"--seeds gives a seed twice, which would count one run as two: {seeds}")
    return seeds


def add_trust(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trust", action="store_true", help="load Stable-Baselines3 .zip files, which can run any code"
    )


def spec_from(name: str, flags: argparse.Namespace) -> Any:
    """The agent that a name on the command line stands for."""
    from ..agents.specs import AgentSpec, agent_spec, file_digest, split_shields

    shields, inner = split_shields(name)
    if not (flags.trust and inner.endswith(".zip")):
        return agent_spec(name)
    from ..training import load_trusted

    return AgentSpec(load_trusted(Path(inner)), shields, file_digest(Path(inner)))


def with_quantiles_for(specs: Sequence[Any], settings: Settings) -> Settings:
    """They are switched on if one of these agents reads them."""
    return replace(settings, quantiles=True) if any(spec.uses_quantiles for spec in specs) else settings


def with_inputs_for(specs: Sequence[Any], settings: Settings) -> Settings:
    """With the advice too, for a command that simulates its own forecasts."""
    from bahncard_gym.envs.single import env_for

    if isinstance(settings, CardSettings) and any(spec.uses_advice(env_for(settings)) for spec in specs):
        settings = replace(settings, advice=True, forecaster=settings.forecaster or "noisy")
    return with_quantiles_for(specs, settings)


def each_seed(name: str) -> list[str]:
    """The runs in a folder of --seeds, under the same guards and caps; or else the name itself."""
    from ..agents.registry import is_named
    from ..agents.specs import split_shields

    shields, inner = split_shields(name)
    if is_named(inner) or not Path(inner, "seeds.json").is_file():
        return [name]
    from ..training.experiments.seed_folders import finished_runs

    return [":".join([*shields, str(run)]) for run in finished_runs(Path(inner))]
