"""Ranking entries, and the project's own leaderboard."""

import json
from html.parser import HTMLParser

import gymnasium as gym
import numpy as np
import pytest
from helpers import REAL, ROOT
from markdown_it import MarkdownIt

import baselines
from baselines.evaluation.challenge import entry as entries
from baselines.evaluation.challenge import leaderboard
from baselines.evaluation.challenge.standing import Figures, Standing
from baselines.evaluation.challenge.tracks import RULES, Contest

PAST = Contest("past", "passes")


@pytest.fixture
def saved(challenge_on_stand_ins, cli):
    return baselines.challenge({"passes": "sum"}, name="mine").save("entries")


def changed(path, change, *, with_new_checksum=False):
    content = json.loads(path.read_text())
    change(content)
    if with_new_checksum:
        content["checksum"] = entries._checksum(content)
    path.with_name("other.json").write_text(json.dumps(content, indent=2))


def first_costs(content):
    return content["contests"]["past/passes"]["costs_above_opt"]["hpc_kth"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: content.update(fingerprint="0" * 24), "is an entry for other streams"),
        (lambda content: content.pop("fingerprint"), "is an entry for other streams"),
        (lambda content: first_costs(content).pop(), "is damaged"),
        (lambda content: first_costs(content).__setitem__(0, 1e-3), "is damaged"),
        (lambda content: content["contests"].pop("unseen/passes"), "is damaged"),
        (lambda content: content.update(cautions=["none"]), "is damaged"),
        (lambda content: content.pop("name"), "is damaged: it lacks 'name'"),
        (lambda content: content.update(name=["a"]), "is damaged: its name"),
        (lambda content: content.update(declared={"steps": "many"}), "is damaged: steps"),
        (lambda content: content.update(declared=None), "is damaged"),
        (lambda content: content.update(version=2), "has format version 2"),
        (lambda content: content.clear(), "is not a bahncard-entry file"),
    ],
)
def test_a_bad_entry_is_refused_by_name_and_no_page_is_written(saved, cli, tmp_path, change, message):
    changed(saved, change)
    error = cli("leaderboard", "--page=page.md", status=2)
    assert f"other.json {message}" in error and "mine.json" not in error
    assert not list(tmp_path.glob("page*"))


def test_every_bad_entry_is_named_at_once(saved, cli):
    saved.with_name("cut.json").write_text(saved.read_text()[:-200])
    saved.with_name("empty.json").touch()
    error = cli("leaderboard", status=2)
    assert "cut.json" in error and "empty.json" in error
    assert "not a folder with entries" in cli("leaderboard", "nowhere", status=2)


def test_entries_whose_pfsum_differs_are_not_ranked_together(saved, cli):
    def other_noise(content):
        content["contests"]["forecast/passes/noisy"]["rules"]["pfsum"]["mean_ratios"]["hpc_kth"] += 0.1

    changed(saved, other_noise, with_new_checksum=True)
    assert "other.json and entries/mine.json were played on other" in cli("leaderboard", status=2)


class Shown(HTMLParser):
    def __init__(self, markdown):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(MarkdownIt().enable(["table", "strikethrough"]).render(markdown))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_names_and_links_stay_text(saved, cli, tmp_path):
    name = r"<b>x</b> | *a* _b_ ~~c~~ `d` ![e](f) {ref}`g` \| $\frac$ &amp;"
    link = "[here](https://example.org/a_b) <https://example.org> www.example.org me@example.org"

    def hostile(content):
        content["name"] = name
        content["declared"] |= {"link": link, "hardware": "one\n\n# two \x1b[2J"}

    changed(saved, hostile)
    printed = cli("leaderboard", "--page=my page.md")
    assert name in printed and "\x1b" not in printed
    page = (tmp_path / "my page.md").read_text(encoding="utf-8")
    shown = Shown(page)
    assert {name, link, r"one # two \x1b[2J"} <= set(shown.texts)
    assert shown.tags == {"h1", "h2", "p", "code", "img", "table", "thead", "tbody", "tr", "th", "td"}
    assert not any(start in page for start in ("://", "www.", "@", "{ref}"))  # Which some make links of.
    assert page.count("![") == 1 and "(my%20page.png)" in page and (tmp_path / "my page.png").exists()
    assert "already exists" in cli("leaderboard", "--page=my page.md", status=2)


def test_a_row_has_the_figures_of_the_scores_and_names_the_sets_that_are_lost(saved, cli):
    env = gym.make(REAL)
    scores = {name: baselines.evaluate(name, env) for name in ("sum", *RULES)}
    own = scores.pop("sum")
    best = min(scores.values(), key=lambda score: score.mean_ratio)
    compared = baselines.compare(own, best)
    by_set = sorted(own.by_set().items())
    lost = [n for n, (name, each) in enumerate(by_set) if each.mean_ratio > best.by_set()[name].mean_ratio]
    printed = cli("leaderboard")
    row = next(line for line in printed.splitlines() if "mine" in line).split()
    assert row[2:5] == [f"{own.mean_ratio:.3f}", f"{own.total_ratio:.3f}", f"{compared.difference:+.3f}"]
    assert row[6:] == [f"{compared.interval[1] - compared.difference:.3f}", *("abcdefghijk"[n] for n in lost)]
    assert "The sets: a = ev_norway_homes, b = ev_workplace, " in printed


def test_a_name_cannot_lead_out_of_the_folder(tmp_path):
    assert entries.path_of("../../A b", tmp_path) == tmp_path / "a-b.json"


def figures(*means, seeds=(0,)):
    return Figures(dict(zip("abcdefghijk", means, strict=False)), 1, np.mean(means) + np.array(seeds), 0)


def test_ranks_that_the_intervals_cannot_tell_apart_are_tied():
    rules = {name: figures(2, 2.1, 2.2, 2.3) for name in RULES} | {"follow": figures(1.5, 1.6, 1.7, 1.8)}
    own = {
        "first": figures(1.1, 1.2, 1.3, 1.4),
        "near": figures(1.3, 1.3, 1.6, 1.5),
        "as near": figures(1.25, 1.4, 1.45, 1.61),
        "pace": figures(3, 3.1, 3.2, 1.7),  # Not our rule, but someone's own of that name.
    }
    ranked = leaderboard.ranking(
        [Standing(name, {PAST: each}, rules={PAST: rules}) for name, each in own.items()], PAST
    )
    rows = {row.name: row for row in ranked.rows}
    assert [(row.name, row.rank) for row in ranked.rows[:3]] == [
        ("first", "1"),
        ("near", "2–3"),
        ("as near", "2–3"),
    ]
    assert ranked.best_rule == "follow" and "pace #2" in rows
    assert rows["first"].gap.difference == pytest.approx(-0.4)
    assert [rows[name].gap.lost_in_words() for name in ("first", "fsum", "pace")] == [
        "none",
        "all",
        "all but d",
    ]


@pytest.mark.parametrize(
    ("means", "seeds", "is_clear"),
    [
        ([1.3] * 5 + [70], [0], True),
        ([1.3] * 4 + [1.1, 70], [0], False),
        ([1.3] * 9 + [1.1, 70], [0], True),
        ([1.3] * 8 + [1.1, 1.1, 70], [0], False),
        ([1.1] * 10 + [70], [0], False),  # It wins ten sets, and its mean is the worse.
        ([1.3] * 5 + [70], [-9, 0, 9], False),
    ],
)
def test_one_far_off_set_does_not_hide_a_steady_loss(means, seeds, is_clear):
    own, other = figures(*means, seeds=seeds), figures(*[1.2] * len(means))
    assert own.against(other).difference < own.against(other).margin
    assert own.against(other).is_clear == other.against(own).is_clear == is_clear


def test_the_spread_of_seeds_can_turn_a_lead_into_a_tie():
    def rank(seeds):
        rules = dict.fromkeys(RULES, figures(1.2, 1.3, 1.4, 1.5))
        standing = Standing("mine", {PAST: figures(1.1, 1.2, 1.3, 1.4, seeds=seeds)}, rules={PAST: rules})
        return leaderboard.ranking([standing], PAST).rows[0].rank

    assert (rank([-0.01, 0, 0.01]), rank([-0.1, 0, 0.1])) == ("1", "1–7")


@pytest.fixture(scope="module")
def ours():
    return leaderboard.read_folder(ROOT / "entries")  # It refuses any with another fingerprint.


def test_the_manuals_leaderboard_is_that_of_the_entries(ours):
    page = (ROOT / "docs" / "leaderboard.md").read_text(encoding="utf-8")
    assert page == leaderboard.page(ours, "leaderboard.png"), "run make leaderboard"


def test_the_readme_sets_learned_against_the_best_rule(ours):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    for track in ("past", "unseen"):
        for menu in ("passes", "tiers"):
            ranked = leaderboard.ranking(ours, Contest(track, menu))
            rows = {row.name: row for row in ranked.rows}
            pfsum, best, learned = (
                rows[name].figures.mean_ratio for name in ("pfsum", ranked.best_rule, "learned")
            )
            gap = rows["learned"].gap.in_words().replace("-", "−")
            assert f"| {pfsum:.3f} | {best:.3f}, `{ranked.best_rule}` | {learned:.3f} | {gap} |" in readme
