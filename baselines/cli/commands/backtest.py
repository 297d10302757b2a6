"""Show which cards would have been best on your own history, and what each policy would have paid."""

from __future__ import annotations

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bahncard_gym.data.reading import Trace
from bahncard_gym.problem.cards import MAX_CARDS
from bahncard_gym.support import storage

from ...evaluation.tables import table
from ..flags import add_picture, check_picture, say
from ..history import add_history, cards, describe_card, paragraph, read_history

if TYPE_CHECKING:
    from ...spending.backtest import Backtest

FORMAT = "bahncard-backtest"
VERSION = 1
_LABELS = {"never": "no card", "always": "always a card", "sum": "SUM", "pfsum": "PFSUM", "follow": "follow"}
_LABELS |= {"learned": "learned", "opt": "OPT (hindsight)"}
_LEGEND = (
    "OPT is the cheapest plan for someone who knew all trips in advance; the others see only the past. "
    "SUM buys "
    "once recent full-price fares would have paid for a card, and PFSUM once all recent fares would have. "
    "{follow}"
    "learned is a trained model. A card that is still valid at the end counts at its full price."
)
_COLUMNS = 48
_DATES_SHOWN = 24


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_history(parser)
    add_picture(parser, "the timeline")


def run(flags: argparse.Namespace) -> None:
    chosen = cards(flags)
    if flags.plot:
        check_picture(flags.plot, "--plot", flags.overwrite)
    history = read_history(flags, chosen)

    from ...spending.backtest import backtest

    trace = history.trace
    names = list(chosen)
    results = {name: backtest(trace, (card,)) for name, card in chosen.items()}
    menu = backtest(trace, tuple(chosen.values())) if 1 < len(chosen) <= MAX_CARDS else None
    if len(chosen) > MAX_CARDS:
        history.notes.append(
            f"Caution: a free choice among the cards is worked out for {MAX_CARDS} at most, so each stands "
            "alone."
        )
    cheapest = min(results, key=lambda name: results[name].costs["opt"])
    best, best_names = (menu, names) if menu else (results[cheapest], [cheapest])
    shown = max(trace, key=lambda name: trace[name].prices.sum())
    conclusion = _conclusion(trace, best, best_names)
    if flags.plot:
        titled = {describe_card(name, chosen[name]): result for name, result in results.items()}
        _plot(flags.plot, trace, shown, ({"Choosing among the cards": menu} if menu else {}) | titled)
    if flags.json:
        history.print_json(FORMAT, VERSION, _as_json(trace, results, menu) | {"conclusion": conclusion})
        return
    facts = _facts(trace)
    streams = f" in {len(trace):,} streams, each with its own cards" if len(trace) > 1 else ""
    parts = [
        paragraph(
            f"The best use of {'these cards' if len(chosen) > 1 else 'this card'} would have saved "
            f"{best.costs['never'] - best.costs['opt']:,.2f} of {facts['total']:,.2f} in full fares, spent "
            "on "
            f"{facts['requests']:,} days{streams}, {facts['first']} to {facts['last']}."
        ),
        *map(paragraph, history.notes),
        history.reading,
    ]
    if len(trace) > 1:
        parts.append(f"Costs are totals. Timelines and dates are those of the largest stream, {shown!r}.")
    for name, result in results.items():
        heading = f"{describe_card(name, chosen[name])}; break-even spend {chosen[name].gamma:,.2f}"
        parts.append(f"{heading}\n{_as_text(trace, shown, result, [name])}")
    if len(results) > 1:
        rows = [
            [name, *(f"{cost:,.2f}" for cost in result.costs.values())] for name, result in results.items()
        ]
        alone = cheapest if results[cheapest].cards_bought("opt") else "no card"
        parts.append(
            f"{table([['card', *map(_LABELS.__getitem__, results[cheapest].costs)], *rows])}\nCheapest in "
            f"hindsight: {alone}, if you keep to one kind."
        )
    if menu:
        key = ", ".join(f"{number} {name}" for number, name in enumerate(names, 1))
        parts.append(
            f"{paragraph(f'Choosing among the cards ({key})')}\n{_as_text(trace, shown, menu, names)}"
        )
    legend = _LEGEND.format(follow="follow buys the card that would have been best so far. " if menu else "")
    say("\n\n".join([*parts, paragraph(legend), conclusion]))


def _dates(trace: Trace, stream: str, times: Any) -> list[str]:
    return [str(day) for day in np.datetime64(trace.first_days[stream]) + np.asarray(times, np.int64)]


def _purchases(trace: Trace, stream: str, result: Backtest, names: list[str]) -> list[tuple[str, str]]:
    """OPT's dates and cards."""
    actions = result.bought["opt"][stream]
    return list(
        zip(
            _dates(trace, stream, trace[stream].times[actions > 0]),
            (names[k - 1] for k in actions[actions > 0]),
            strict=True,
        )
    )


def _conclusion(trace: Trace, result: Backtest, names: list[str]) -> str:
    purchases = [each for stream in trace for each in _purchases(trace, stream, result, names)]
    total = result.costs["never"]
    cost = result.costs["opt"]
    if not purchases:
        return f"The best for you would have been to buy no card, and pay {total:,.2f} in fares."
    bought = [name for _, name in purchases]
    if len(purchases) <= 3 and len(trace) == 1:
        steps = [f"{name} on {day}" for day, name in purchases]
    else:
        steps = [
            f"{name} {({1: 'once', 2: 'twice'}).get(bought.count(name), f'{bought.count(name):,} times')}"
            for name in dict.fromkeys(bought)
        ]
    plan = " and ".join(filter(None, (", ".join(steps[:-1]), steps[-1])))
    return f"The best for you would have been to buy {plan}, and pay {cost:,.2f} in place of {total:,.2f}."


def _facts(trace: Trace) -> dict[str, Any]:
    return {
        "streams": len(trace),
        "requests": sum(len(stream.times) for stream in trace.values()),
        "total": round(float(sum(stream.prices.sum() for stream in trace.values())), 8),
        "first": min(trace.first_days.values()).isoformat(),
        "last": max(_dates(trace, name, stream.times[-1:])[0] for name, stream in trace.items()),
    }


def _as_json(trace: Trace, results: dict[str, Backtest], menu: Backtest | None) -> dict[str, Any]:
    def agents(result: Backtest) -> dict[str, Any]:
        return {
            policy: {"cost": cost, "ratio": result.ratio(policy), "cards": result.cards_bought(policy)}
            for policy, cost in result.costs.items()
        }

    by_card = {
        name: {
            **asdict(result.cards[0]),
            "break_even": result.cards[0].gamma,
            "agents": agents(result),
            "opt_purchases": {
                each: [day for day, _ in _purchases(trace, each, result, [name])] for each in trace
            },
        }
        for name, result in results.items()
    }
    first = next(iter(by_card))
    content = {**_facts(trace), "card": first, "agents": by_card[first]["agents"], "cards": by_card}
    if menu:
        plans = {each: _purchases(trace, each, menu, list(results)) for each in trace}
        purchases = {
            each: [{"date": day, "card": name} for day, name in plan] for each, plan in plans.items()
        }
        content["menu"] = {"agents": agents(menu), "opt_purchases": purchases}
    return content


def _as_text(trace: Trace, stream: str, result: Backtest, names: list[str]) -> str:
    from bahncard_gym.problem.optimum import cards_held

    times = trace[stream].times
    is_menu = len(names) > 1
    first, last = _dates(trace, stream, times[[0, -1]])
    moments = np.linspace(0, times[-1], _COLUMNS)
    rows = [["", "cost", "saved", "ratio", "cards", f"{first}{'card held':^{_COLUMNS - 20}}{last}"]]
    for policy, cost in result.costs.items():
        actions = result.bought[policy][stream]
        bar = np.where(cards_held(result.cards, times, actions, moments), "=", ".")
        bar[np.minimum(np.searchsorted(moments, times[actions > 0]), _COLUMNS - 1)] = (
            actions[actions > 0] if is_menu else "|"
        )
        figures = (
            f"{cost:,.2f}",
            f"{result.costs['never'] - cost:,.2f}",
            f"{result.ratio(policy):.3f}",
            str(result.cards_bought(policy)),
        )
        rows.append([_LABELS[policy], *figures, "".join(bar)])
    steps = [f"{name} on {day}" if is_menu else day for day, name in _purchases(trace, stream, result, names)]
    more = f" and {len(steps) - _DATES_SHOWN} more (see --json)" if len(steps) > _DATES_SHOWN else ""
    bought = f"OPT buys {'' if is_menu else 'on '}{', '.join(steps[:_DATES_SHOWN])}{more}."
    never = "OPT never buys a card." if is_menu else "OPT never buys this card."
    return f"{table(rows)}\n{paragraph(bought) if steps else never}"


def _plot(path: Path, trace: Trace, stream: str, results: dict[str, Backtest]) -> None:
    from matplotlib.figure import Figure

    from bahncard_gym.envs.rendering import timeline

    from ...spending.backtest import sampler_for

    figure = Figure(figsize=(10, 5.6 * len(results)), dpi=100, layout="constrained")
    parts = figure.subfigures(len(results), squeeze=False)[:, 0]
    for part, (title, result) in zip(parts, results.items(), strict=True):
        episode = sampler_for(result.cards).assemble(result.cards, trace[stream], None)
        bought = {
            _LABELS[policy]: each[stream] for policy, each in result.bought.items() if policy != "never"
        }
        title += f"; stream {stream!a}" if len(trace) > 1 else ""
        timeline(episode, bought, title=title, first_day=np.datetime64(trace.first_days[stream]), figure=part)
    storage.write_figure(path, figure)
