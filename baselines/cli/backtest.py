"""Show what each policy would have cost on your own spending history."""

from __future__ import annotations

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bahncard_gym import storage
from bahncard_gym.reading import Trace
from baselines.cli.flags import say
from baselines.cli.history import History, add_history, cards, describe_card, read_history
from baselines.tables import table

if TYPE_CHECKING:
    from baselines.backtest import Backtest

FORMAT_VERSION = 1
_LABELS = {"never": "no card", "always": "always a card", "sum": "SUM", "pfsum": "PFSUM"}
_LABELS |= {"learned": "learned", "opt": "OPT (hindsight)"}
_COLUMNS = 48
_DATES_SHOWN = 24


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_history(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the timeline into this file")
    parser.add_argument("--overwrite", action="store_true", help="let --plot replace a file")


def run(flags: argparse.Namespace) -> None:
    chosen = cards(flags)
    if flags.plot:
        _check_plot(flags.plot, flags.overwrite)
    history = read_history(flags, chosen)

    from baselines.backtest import backtest

    trace = history.trace
    results = {name: backtest(trace, card) for name, card in chosen.items()}
    shown = max(trace, key=lambda name: trace[name].prices.sum())
    if flags.plot:
        _plot(flags.plot, trace, shown, results)
    if flags.json:
        print(json.dumps(storage.for_json(_as_json(history, results)), indent=1))
        return
    facts = _facts(trace)
    streams = f" in {len(trace):,} streams, each with its own cards" if len(trace) > 1 else ""
    say(
        f"{history}\n\n{facts['total']:,.2f} spent on {facts['requests']:,} days{streams}, "
        f"{facts['first']} to {facts['last']}."
    )
    if len(trace) > 1:
        say(f"Costs are totals. Timelines and dates are those of the largest stream, {shown!r}.")
    for name, result in results.items():
        say(f"\n{describe_card(name, result.card)}; break-even spend {result.card.gamma:,.2f}")
        say(_as_text(trace, shown, result))
    if len(results) > 1:
        rows = [
            [name, *(f"{cost:,.2f}" for cost in result.costs.values())] for name, result in results.items()
        ]
        say("\n" + table([["card", *_LABELS.values()], *rows]))
        best = min(results, key=lambda name: results[name].costs["opt"])
        say(f"Cheapest in hindsight: {best if results[best].cards_bought('opt') else 'no card'}.")
    say("\nA card that is still valid at the end of the history counts at its full price.")


def _check_plot(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() != ".png":
        raise ValueError(f"--plot takes a file that ends in .png, got {path}")
    if not path.parent.is_dir():
        raise ValueError(f"--plot cannot write {path}: there is no folder {path.parent}")
    if path.exists() and not overwrite:
        raise ValueError(f"{path} already exists; choose another --plot, or add --overwrite")


def _dates(trace: Trace, stream: str, times: Any) -> list[str]:
    return [str(day) for day in np.datetime64(trace.first_days[stream]) + np.asarray(times, np.int64)]


def _facts(trace: Trace) -> dict[str, Any]:
    return {
        "streams": len(trace),
        "requests": sum(len(stream.times) for stream in trace.values()),
        "total": round(float(sum(stream.prices.sum() for stream in trace.values())), 8),
        "first": min(trace.first_days.values()).isoformat(),
        "last": max(_dates(trace, name, stream.times[-1:])[0] for name, stream in trace.items()),
    }


def _as_json(history: History, results: dict[str, Backtest]) -> dict[str, Any]:
    trace = history.trace
    by_card = {
        name: {
            **asdict(result.card),
            "break_even": result.card.gamma,
            "agents": {
                policy: {
                    "cost": cost,
                    "ratio": result.ratio(policy),
                    "cards": result.cards_bought(policy),
                }
                for policy, cost in result.costs.items()
            },
            "opt_purchases": {each: _dates(trace, each, times) for each, times in result.buys["opt"].items()},
        }
        for name, result in results.items()
    }
    first = next(iter(by_card))
    return {
        "format": "bahncard-backtest",
        "version": FORMAT_VERSION,
        **_facts(trace),
        "card": first,
        "agents": by_card[first]["agents"],
        "cards": by_card,
        "reading": [asdict(reading) for reading in trace.readings],
        "notes": history.notes,
    }


def _as_text(trace: Trace, stream: str, result: Backtest) -> str:
    from bahncard_gym.offline import holds_card

    times = trace[stream].times
    first, last = _dates(trace, stream, times[[0, -1]])
    moments = np.linspace(0, times[-1], _COLUMNS)
    rows = [["", "cost", "saved", "ratio", "cards", f"{first}{'card held':^{_COLUMNS - 20}}{last}"]]
    for policy, cost in result.costs.items():
        buys = result.buys[policy][stream]
        bar = np.where(holds_card(result.card, buys, moments), "=", ".")
        bar[np.minimum(np.searchsorted(moments, buys), _COLUMNS - 1)] = "|"
        saved = result.costs["never"] - cost
        figures = (
            f"{cost:,.2f}",
            f"{saved:,.2f}",
            f"{result.ratio(policy):.3f}",
            str(result.cards_bought(policy)),
        )
        rows.append([_LABELS[policy], *figures, "".join(bar)])
    dates = _dates(trace, stream, result.buys["opt"][stream])
    more = f" and {len(dates) - _DATES_SHOWN} more (see --json)" if len(dates) > _DATES_SHOWN else ""
    bought = f"OPT buys on {', '.join(dates[:_DATES_SHOWN])}{more}." if dates else "OPT never buys this card."
    return f"{table(rows)}\n{bought}"


def _plot(path: Path, trace: Trace, stream: str, results: dict[str, Backtest]) -> None:
    from matplotlib.figure import Figure

    from bahncard_gym.rendering import timeline
    from baselines.backtest import world_for

    figure = Figure(figsize=(10, 5.6 * len(results)), dpi=100, layout="constrained")
    parts = figure.subfigures(len(results), squeeze=False)[:, 0]
    for part, (name, result) in zip(parts, results.items(), strict=True):
        episode = world_for(result.card).assemble(result.card, trace[stream], None)
        buys = {_LABELS[policy]: each[stream] for policy, each in result.buys.items() if policy != "never"}
        title = describe_card(name, result.card) + (f"; stream {stream!a}" if len(trace) > 1 else "")
        timeline(episode, buys, title=title, first_day=np.datetime64(trace.first_days[stream]), figure=part)
    storage.write_figure(path, figure)
