"""Show which cards would have been best on your own history, and what our advice would have cost."""

from __future__ import annotations

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bahncard_advisor.advice.question import Question
from bahncard_advisor.advice.typed import TypedCards, TypedTrip
from bahncard_advisor.advice.units import money
from bahncard_advisor.commands.history import (
    add_history,
    describe_card,
    paragraph,
    print_json,
    typed,
)
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.provenance import FileTrace
from bahncard_gym.problem.bounds import dual_ratio
from bahncard_gym.support import storage
from baselines.evaluation.tables import table
from baselines.terminal import add_picture, check_picture, given, say

if TYPE_CHECKING:
    from bahncard_advisor.advice.backtest import Backtest, Choice, Report

_LABELS = {"never": "no card", "always": "always a card", "sum": "SUM", "pfsum": "PFSUM", "follow": "follow"}
_LABELS |= {"dual": "dual", "learned": "learned", "cap:learned": "learned, capped"}
_LABELS |= {"adviser": "our advice", "opt": "OPT (hindsight)"}
_LEGEND = (
    "OPT is the cheapest plan for someone who knew all trips in advance; the others see only the past. "
    "SUM buys once recent full-price fares would have paid for a card, and PFSUM once all recent fares would "
    "have. learned is a trained model, and our advice is what `bahncard advise` would have said at each "
    "trip. {menu}A card that is still valid at the end counts at its full price."
)
_MENU_LEGEND = (
    "follow buys the card that would have been best so far, and dual is SUM for several cards. Whatever the "
    "trips, dual and the capped model cost at most {ratio:.2f} times OPT with these cards. "
)
_COLUMNS = 48
_DATES_SHOWN = 24


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_history(parser)
    add_picture(parser, "the timeline")


def run(flags: argparse.Namespace) -> None:
    question = Question(typed(flags, TypedCards), TypedTrip())
    if flags.plot:
        check_picture(flags.plot, "--plot", flags.overwrite)

    from bahncard_advisor.files.trace import read_fares, reader_of

    options = ReadOptions(**given(flags, ReadOptions))
    history = question.history(read_fares(reader_of(flags.files, question.offer), options))

    from bahncard_advisor.advice.backtest import Report

    chosen = history.cards
    trace = history.trace
    report = Report.of(trace, chosen, trace.first_days)
    answer = history.added_to(report.as_json())
    shown = max(trace, key=lambda name: trace[name].prices.sum())
    if flags.plot:
        titled = {"Choosing among the cards": report.menu.result} if report.menu else {}
        titled |= {describe_card(name, chosen[name]): each.result for name, each in report.alone.items()}
        _plot(flags.plot, trace, shown, titled)
    if flags.json:
        print_json(answer)
        return
    parts = [
        paragraph(_summary(report, answer, history.currency)),
        *map(paragraph, answer["notes"]),
        history.reading,
    ]
    if len(trace) > 1:
        parts.append(f"Costs are totals. Timelines and dates are those of the largest stream, {shown!r}.")
    for name, choice in report.alone.items():
        heading = f"{describe_card(name, chosen[name])}; break-even spend {chosen[name].gamma:,.2f}"
        parts.append(f"{heading}\n{_as_text(report, shown, choice)}")
    if len(chosen) > 1:
        parts.append(_side_by_side(report))
    if report.menu:
        key = ", ".join(f"{number} {name}" for number, name in enumerate(chosen, 1))
        parts.append(
            f"{paragraph(f'Choosing among the cards ({key})')}\n{_as_text(report, shown, report.menu)}"
        )
    say("\n\n".join([*parts, paragraph(_legend(report)), answer["conclusion"]]))


def _legend(report: Report) -> str:
    if not report.menu:
        return _LEGEND.format(menu="")
    ratio = dual_ratio(report.menu.result.cards)
    rounded_up = math.ceil(round(100 * ratio, 6)) / 100
    return _LEGEND.format(menu=_MENU_LEGEND.format(ratio=rounded_up))


def _summary(report: Report, answer: dict[str, Any], currency: str | None) -> str:
    costs = report.best.result.costs
    following = answer["advice"]
    which = "these cards" if len(report.alone) > 1 else "this card"
    streams = f" in {answer['streams']:,} streams, each with its own cards" if answer["streams"] > 1 else ""
    only = f" on {report.cheapest} alone" if len(following["cards"]) < len(report.alone) else ""
    outcome = "saved" if following["saved"] >= 0 else "lost"
    text = (
        f"The best use of {which} would have saved {money(costs['never'] - costs['opt'], currency)} of "
        f"{money(answer['total'], currency)} in full fares, spent on {answer['requests']:,} days"
        f"{streams}, {answer['first']} to {answer['last']}. Following our advice{only} at every trip would "
        f"have cost {money(following['cost'], currency)}, and so {outcome} "
        f"{money(abs(following['saved']), currency)}."
    )
    if following["unused"]:
        unused = money(following["unused"], currency)
        text += f" Of that cost, {unused} bought days of a card that come after the last trip."
    return text


def _side_by_side(report: Report) -> str:
    cheapest = report.alone[report.cheapest].result
    rows = [["card", *(_LABELS[policy] for policy in cheapest.costs)]]
    for name, choice in report.alone.items():
        rows.append([name, *(f"{cost:,.2f}" for cost in choice.result.costs.values())])
    winner = report.cheapest if cheapest.cards_bought("opt") else "no card"
    return f"{table(rows)}\nCheapest in hindsight: {winner}, if you keep to one kind."


def _as_text(report: Report, stream: str, choice: Choice) -> str:
    from bahncard_gym.problem.optimum import cards_held

    result = choice.result
    times = report.streams[stream].times
    is_menu = len(choice.names) > 1
    first = report.date(stream, times[0])
    last = report.date(stream, times[-1])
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
    steps = [
        f"{name} on {day}" if is_menu else str(day) for day, name in report.purchases(choice, "opt", stream)
    ]
    more = f" and {len(steps) - _DATES_SHOWN} more (see --json)" if len(steps) > _DATES_SHOWN else ""
    bought = f"OPT buys {'' if is_menu else 'on '}{', '.join(steps[:_DATES_SHOWN])}{more}."
    never = "OPT never buys a card." if is_menu else "OPT never buys this card."
    return f"{table(rows)}\n{paragraph(bought) if steps else never}"


def _plot(path: Path, trace: FileTrace, stream: str, results: dict[str, Backtest]) -> None:
    from matplotlib.figure import Figure

    from bahncard_gym.envs.rendering import timeline
    from bahncard_gym.envs.sampler import sampler_of_cards
    from bahncard_gym.forecasts.forecast import persisted

    figure = Figure(figsize=(10, 5.6 * len(results)), dpi=100, layout="constrained")
    parts = figure.subfigures(len(results), squeeze=False)[:, 0]
    for part, (title, result) in zip(parts, results.items(), strict=True):
        episode = sampler_of_cards(result.cards).assemble(result.cards, trace[stream], persisted)
        bought = {
            _LABELS[policy]: each[stream] for policy, each in result.bought.items() if policy != "never"
        }
        title += f"; stream {stream!a}" if len(trace) > 1 else ""
        timeline(episode, bought, title=title, first_day=np.datetime64(trace.first_days[stream]), figure=part)
    storage.write_figure(path, figure)
