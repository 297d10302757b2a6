"""A folder's entries, ranked. Only their JSON is read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple
from urllib.parse import quote

from .. import tables
from .entry import read_entry
from .standing import MARGIN_NOTE, Figures, Gap, Standing
from .tracks import CONTESTS, RULES, Contest

_SAME_RATIO = 1e-3  # Another processor may settle a tie the other way.
_TITLES = {
    "past": "Test streams, from the past alone",
    "unseen": "Unseen sets, from the past alone",
    "exact": "Test streams, with an exact forecast",
    "noisy": "Test streams, with a noisy forecast",
    "hostile": "Test streams, with a hostile forecast",
}
METHOD = [
    "Ratios are to OPT, so lower is better, and the sets weigh equally. The mean ratio weighs each stream "
    "the same, and the total ratio weighs money.",
    "A set is lost if the best rule has the lower mean ratio there. An error is the forecast's mean absolute "
    "one, in units of γ.",
    MARGIN_NOTE,
    "A range of ranks is a tie. It starts after the entries that are clearly better, and ends before those "
    "that are clearly worse.",
    "A difference is clear if its interval leaves out 0. It is also clear if it passes a sign test, by "
    "holding on all sets or on ten of eleven, and is more than the seeds' spread can explain.",
]


class Row(NamedTuple):
    name: str
    figures: Figures
    gap: Gap  # To the best rule.
    first_place: int
    last_place: int

    @property
    def rank(self) -> str:
        return "–".join(map(str, dict.fromkeys((self.first_place, self.last_place))))


class Ranking(NamedTuple):
    best_rule: str
    rows: list[Row]


def read_folder(folder: Path) -> list[Standing]:
    """Every file that is refused is named, and nothing is ranked without it."""
    if not (paths := sorted(folder.glob("*.json"))):
        raise ValueError(f"{folder} is not a folder with entries; bahncard challenge makes one")
    entries: dict[Path, Standing] = {}
    refusals = []
    for path in paths:
        try:
            entry, _ = read_entry(path)
            _check_same_forecasts(path, entry, entries)
        except ValueError as error:
            refusals.append(str(error))
            continue
        name = tables.unused_label(entry.name, [each.name for each in entries.values()])
        entries[path] = replace(entry, name=f"{name}‡" if entry.cautions else name)
    if refusals:
        raise ValueError("\n".join(refusals))
    return list(entries.values())


def _check_same_forecasts(path: Path, entry: Standing, others: Mapping[Path, Standing]) -> None:
    """The fingerprint cannot cover what another release of a library draws. PFSUM's score shows it."""
    for other_path, other in others.items():
        for contest in entry.rules.keys() & other.rules.keys():
            ours, theirs = (each.rules[contest]["pfsum"] for each in (entry, other))
            if ours.means.keys() != theirs.means.keys() or abs(ours.against(theirs).difference) > _SAME_RATIO:
                raise ValueError(
                    f"{path} and {other_path} were played on other streams or forecasts: PFSUM's score "
                    f"differs in {contest.key}; make the older one again"
                )


def ranking(entries: Sequence[Standing], contest: Contest) -> Ranking | None:
    """Each entry carries our rules' figures, so those are ranked even where they have no file."""
    entered = [entry for entry in entries if contest in entry.figures]
    if not entered:
        return None
    # A predictor has no part in the track that brings its own forecast.
    listed = [each for each in entered if not (contest.sees_future and each.has_predictor and each.agent)]
    figures = {entry.name: entry.figures[contest] for entry in listed}
    labels = {entry.agent: entry.name for entry in listed if not entry.has_predictor}
    for rule in RULES:
        if rule not in labels:
            labels[rule] = tables.unused_label(rule, figures)
            figures[labels[rule]] = entered[0].rules[contest][rule]
    figures = dict(sorted(figures.items(), key=lambda each: (round(each[1].mean_ratio, 4), each[0])))
    best = next(name for name in figures if name in map(labels.get, RULES))
    rows = []
    for name, own in figures.items():
        clear = [gap.difference for gap in map(own.against, figures.values()) if gap.is_clear]
        better = sum(difference > 0 for difference in clear)
        worse = len(clear) - better
        rows.append(Row(name, own, own.against(figures[best]), 1 + better, len(figures) - worse))
    return Ranking(best, rows)


def rankings(entries: Sequence[Standing]) -> dict[Contest, Ranking]:
    return {contest: ranked for contest in CONTESTS if (ranked := ranking(entries, contest))}


def report(entries: Sequence[Standing]) -> tables.Report:
    parts: tables.Report = []
    has_predictors = any(entry.has_predictor for entry in entries)
    for contest, ranked in rankings(entries).items():
        title = _TITLES[contest.forecast if contest.sees_future else contest.track]
        parts.append(tables.Heading(f'{title}: "{contest.menu}"'))
        letters = dict(zip(sorted(ranked.rows[0].figures.means), ascii_lowercase, strict=False))
        parts.append(_table(ranked, letters, with_errors=has_predictors and not contest.sees_future))
        parts.append(f"The sets: {', '.join(f'{letter} = {name}' for name, letter in letters.items())}.")
        if contest.sees_future:
            parts.append(tables.FUTURE_NOTE)
    parts += [tables.Heading("What the authors declare"), _declarations(entries)]
    cautions = [f"{entry.name}, {caution}" for entry in entries for caution in entry.cautions]
    return [*parts, *tables.caution_lines(cautions)]


def _table(ranked: Ranking, letters: Mapping[str, str], *, with_errors: bool) -> tables.Table:
    """The sets go by `letters`, as their names would fill the page."""
    error = ["error"] if with_errors else []
    rows = [["rank", "entry", "mean ratio", "total ratio", *error, f"minus {ranked.best_rule}", "sets lost"]]
    for row in ranked.rows:
        own = row.figures
        cells = [row.rank, row.name, own.mean_in_words(), f"{own.total_ratio:.3f}"]
        if with_errors:
            cells.append(f"{own.forecast_error:.2f}")
        if row.name == ranked.best_rule:
            cells += ["the best rule", ""]
        else:
            lost = " ".join(letters[name] for name in row.gap.lost) if row.gap.kept else "all"
            cells += [row.gap.in_words(), lost or "none"]
        rows.append(cells)
    return tables.Table(rows, words=(0, 1, len(rows[0]) - 1))


def _declarations(entries: Sequence[Standing]) -> tables.Table:
    rows = [["entry", "seeds", "steps", "minutes", "release", "training data", "hardware", "link"]]
    for entry in entries:
        declared = entry.declared
        seeds = dict.fromkeys(str(len(each.seeds)) for each in entry.figures.values())
        steps = "" if declared.steps is None else f"{declared.steps:,}"
        minutes = "" if declared.minutes is None else f"{declared.minutes:,.1f}"
        texts = (text or "" for text in (declared.data, declared.hardware, declared.link))
        rows.append([entry.name, " and ".join(seeds), steps, minutes, entry.release, *texts])
    return tables.Table(rows, words=(0, 5, 6, 7))


def page(entries: Sequence[Standing], picture: str) -> str:
    """In Markdown, beside the file `picture`."""
    parts = (
        "# The leaderboard",
        "`bahncard leaderboard` writes this page from the entries that `bahncard challenge` makes.",
        f"![Each entry's mean ratio minus the best rule's, from the past alone]({quote(picture)})",
        tables.as_markdown([*METHOD, *report(entries)]),
    )
    return "\n\n".join(parts) + "\n"
