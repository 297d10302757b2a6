"""The advice is one list of steps, which can be carried out. All else is read off it."""

import json
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from icalendar import Calendar
from railway import TERMS, cost_of_following, least_cost
from travel import END, PASSES, SIX, YEARLY, dated, every, summers, tickets

import baselines

BAHNCARDS = [name for name in TERMS if name.startswith("bahncard")]
MENUS = [BAHNCARDS, YEARLY, ["swiss-half-fare"], ["swiss-half-fare", "month"], [*PASSES], [*YEARLY, "third"]]
HORIZON = 1300  # Every step of a plan is before it.


def as_offered(names):
    return {name: name if TERMS[name].railway else TERMS[name][:3] for name in names}


def steps_of(answer):
    return [(step.get("day", step.get("date")), step["do"], step["card"]) for step in answer["steps"]]


@st.composite
def holders(draw):
    """The cards on offer, the card held if any, and whether it is cancelled."""
    menu = draw(st.sampled_from(MENUS))
    name = draw(st.sampled_from([*menu, None]))
    on_offer = draw(st.just(menu) | st.lists(st.sampled_from(menu), min_size=1, unique=True))
    if name is None:
        return on_offer, None, False
    days_left = min(draw(st.integers(1, 35) | st.integers(1, 365)), TERMS[name].days)
    on_offer = on_offer if TERMS[name].railway or name in on_offer else [*on_offer, name]
    return on_offer, (name, days_left), draw(st.sampled_from([False, False, False, True]))


@st.composite
def planned_fares(draw):
    """One for each day, in a few spells of trips."""
    fares = np.zeros(HORIZON)
    for _ in range(draw(st.integers(1, 3))):
        first = draw(st.integers(0, 10) | st.integers(0, 400))
        days = draw(st.sampled_from([1, 20, 85, 200, 400]))
        gap = draw(st.sampled_from([1, 7, 30]))
        fares[first : first + days : gap] += draw(st.sampled_from([4, 15, 40, 120, 300]))
    return fares


def check_what_is_read_off(answer, holding, today):
    steps = [(day - today, do, card) for day, do, card in steps_of(answer)]
    paid = [step for step in steps if step[1] != "cancel"]
    bought_today = [card for day, do, card in paid if (day, do) == (0, "buy")]
    assert [answer["buy"]] == (bought_today or [None])
    assert answer["verdict"] == ("buy" if bought_today else "wait")
    assert answer["reason"].startswith(answer["headline"])
    assert len(answer["in_words"]) == max(len(steps), 1)
    verb, *_ = answer["headline"].replace(",", "").split()
    if steps:
        day, do, card = steps[0]
        assert verb in {"buy": ["Buy"], "cancel": ["Cancel"], "renew": ["Keep", "Expect"]}[do]
        assert answer["headline"].endswith(f" day {today + day:g}.")
        assert f" {card} " in answer["headline"].replace(",", "")
    else:
        assert verb == ("Keep" if holding else "Wait")

    renewal = answer["renewal"]
    assert (renewal is None) == (holding is None)
    if holding:
        name, days_left = holding
        day, do, card = paid[0] if paid else (np.inf, None, None)
        is_cancelled = [step[1:] for step in steps[:1]] == [("cancel", name)]
        if do == "renew" or (card == name and day < days_left + 7 and not is_cancelled):
            assert (renewal["verdict"], renewal["card"]) == ("renew", card)
        elif card != name and day < days_left + 7:
            assert (renewal["verdict"], renewal["card"]) == ("change", card)
        else:
            assert (renewal["verdict"], renewal["card"]) == ("cancel", None)
        assert not is_cancelled or renewal["cancel_by"] == today + steps[0][0]


def check_against_brute_force(on_offer, holding, notice_given, fares):
    times = np.flatnonzero(fares)
    more = {"holding": holding, "notice_given": notice_given, "saver_share": 0}
    answer = baselines.advise([], [], as_offered(on_offer), 0, planned=(times, fares[times]), **more)
    check_what_is_read_off(answer, holding, 0)
    plan = answer["plan"]
    assert plan["purchases"] == [{"day": d, "card": card} for d, do, card in steps_of(answer) if do == "buy"]
    assert plan["cost"] == pytest.approx(cost_of_following(answer["steps"], holding, notice_given, fares))
    relevant = fares[: max(times[-1], holding[1] if holding else 0) + 1]
    assert plan["cost"] == pytest.approx(least_cost(on_offer, holding, notice_given, relevant))
    assert plan["cost"] <= plan["cost_without"] + 1e-9
    assert "history" not in answer["reason"]


@settings(max_examples=80)
@given(holders(), planned_fares())
def test_following_the_steps_costs_what_brute_force_finds(holder, fares):
    check_against_brute_force(*holder, fares)


HISTORIES = st.builds(every, st.sampled_from([2, 7, 21, 91, 400]), st.sampled_from([6, 20, 45, 200]))
SUMS = st.fixed_dictionaries(
    {
        "expect": st.sampled_from([0, 200, 900, 4000, 20_000]),
        "expect_days": st.sampled_from([None, 10, 90, 300, 364, 730]),
    }
)


@settings(max_examples=150)
@given(
    holders(),
    st.tuples(HISTORIES | st.just(summers(35, 2)), st.just({}))
    | st.tuples(HISTORIES | st.just(([], [])), SUMS),
)
def test_with_a_history_or_a_sum_the_steps_can_be_carried_out(holder, known):
    on_offer, holding, notice_given = holder
    history, expected = known
    more = {"holding": holding, "notice_given": notice_given, "saver_share": 0, **expected}
    answer = baselines.advise(*history, as_offered(on_offer), END + 1, **more)
    check_what_is_read_off(answer, holding, END + 1)
    steps = [step | {"day": step["day"] - END - 1} for step in answer["steps"]]
    # The plan reaches to the end of the card held, unless a purchase today has replaced it.
    reach = max([holding[1] if holding and not answer["buy"] else 0, *(step["day"] for step in steps)])
    cost_of_following(steps, holding, notice_given, np.zeros(int(reach) + 1))
    assert not expected or "history" not in answer["reason"]
    named = {card for card in on_offer if f"{card} " in answer["reason"].replace(",", " ").replace(".", " ")}
    saving = {
        name
        for table in (answer, answer["renewal"] or answer)
        for name, card in table["cards"].items()
        if card["saving"] > 0
    }
    if holding:  # Who reads of no card that would lose, but for their own.
        assert named <= {holding[0], TERMS[holding[0]].renews_as, *saving, *(step["card"] for step in steps)}


@pytest.mark.parametrize(
    ("holding", "trips", "steps"),
    [
        # It is bought before the first trip, while eleven months come back.
        (("bahncard25", 350), (100, 300), [(15, "buy", "bahncard50"), (351, "cancel", "bahncard50")]),
        (("bahncard50", 46), (8, 365), [(46, "renew", "bahncard50"), (382, "cancel", "bahncard50")]),
        (("bahncard25", 10), (0, 0), [(10, "renew", "bahncard25"), (346, "cancel", "bahncard25")]),
        (
            ("bahncard25", 60),
            (61, 410),
            [(31, "cancel", "bahncard25"), (61, "buy", "bahncard50"), (397, "cancel", "bahncard50")],
        ),
    ],
)
def test_plans_by_hand(holding, trips, steps):
    times = np.arange(trips[0], trips[1] + 1, 7)
    assert (
        steps_of(baselines.advise([], [], YEARLY, 0, holding=holding, planned=(times, [80] * len(times))))
        == steps
    )


@pytest.mark.parametrize(
    ("held", "days_left", "refund"),
    [
        ("bahncard25", 365, 62.9),
        ("bahncard25", 364, 62.9 * 11 / 12),
        ("bahncard25", 92, 62.9 / 4),
        ("bahncard25", 91, 0),  # Two months are worth under 15.
        ("bahncard50", 31, 244 / 12),
        ("bahncard25-trial", 91, 0),
    ],
)
def test_whole_unused_months_come_back_for_the_railways_own_cards(held, days_left, refund):
    cards = {"bahncard100": "bahncard100", "other": (4000, 0, 300)}
    figures = baselines.advise([], [], cards, 0, expect=9000, holding=(held, days_left))["cards"]
    assert (figures["bahncard100"]["refund"], figures["other"]["refund"]) == (pytest.approx(refund), 0)


@pytest.mark.parametrize(("day", "months"), [("2027-01-31", 11), ("2027-02-01", 11), ("2027-02-02", 10)])
def test_the_command_counts_the_months_of_the_calendar(cli, day, months):
    held = ("--holding", "bahncard25", "--card-until", "2027-12-31", "--date", day)
    answer = json.loads(cli("advise", "--card", "bahncard50", *held, "--expect", 3000, "--json"))
    assert f"{62.9 * months / 12:.2f} EUR back for its {months} unused months" in answer["reason"]


@pytest.mark.parametrize("known", [{"expect": 900}, {"price": 200}])
def test_a_refund_tips_an_upgrade(known):
    def buy(cards, held):
        return baselines.advise(*every(7, 13), cards, END + 7, holding=(held, 350), **known)["buy"]

    assert buy(YEARLY, "bahncard25") == "bahncard50"
    assert buy({f"like {name}": name for name in YEARLY}, "like bahncard25") is None


def test_a_card_is_not_ordered_twice(cli):
    held = ("--date", "2027-01-01", "--holding", "bahncard25", "--card-until", "2027-03-01")
    command = ("advise", "--card", "bahncard", *held, "--trips", "120:weekly:2027-01-04:2027-12-27")
    answer = json.loads(cli(*command, "--json"))
    assert steps_of(answer) == [("2027-01-04", "buy", "bahncard50"), ("2027-12-06", "cancel", "bahncard50")]
    assert (answer["renewal"]["verdict"], answer["plan"]["cost"]) == ("change", 244 + 52 * 60)
    assert cli(*command).lower().count("buy bahncard50") == 1


@pytest.mark.parametrize(
    ("expect", "days", "card"),
    [
        (4000, 300, "bahncard50"),
        (4000, 50, "bahncard25"),
        (4000, 46, None),
        (0, 364, None),
        (600, 730, "bahncard25"),
    ],
)
def test_the_part_of_a_sum_after_the_cards_end_decides(expect, days, card):
    more = {"holding": ("bahncard50", 46), "expect": expect, "expect_days": days}
    renewal = baselines.advise(*every(7, 90), YEARLY, END + 1, **more)["renewal"]
    after = expect * min(days - 46, 365) / days
    assert (renewal["card"], renewal["cards"]["bahncard50"]["spend"]) == (card, pytest.approx(after))
    assert f"come to {after:,.2f} EUR in the 365 days from day {END + 47}" in renewal["reason"]


def test_a_half_fare_card_renews_for_less():
    def first_step(**more):
        answer = baselines.advise([], [], ["swiss-half-fare"], 0, expect=360, **more)
        return [step[1] for step in steps_of(answer)]

    assert first_step(holding=("swiss-half-fare", 60)) == ["renew"]
    assert first_step(holding=("swiss-half-fare", 60), notice_given=True) == first_step() == []


def test_a_card_that_is_not_on_offer_renews_at_one_price_year_after_year():
    trips = (range(10, 1100, 30), [90] * 37)
    answer = baselines.advise([], [], {"day": (500, 0, 1)}, 0, planned=trips, holding=("swiss-half-fare", 60))
    assert answer["plan"]["cost"] == pytest.approx(37 * 45 + 3 * 170)
    assert answer["renewal"]["cards"]["swiss-half-fare"]["card_cost"] == 170


def test_after_the_day_for_notice_a_card_renews_unless_it_was_given(cli):
    command = (
        "advise",
        "--card",
        "bahncard50",
        "--expect",
        0,
        "--date",
        "2027-02-10",
        "--card-until",
        "2027-03-01",
    )
    answer = json.loads(cli(*command, "--json"))
    assert steps_of(answer) == [("2027-03-02", "renew", "bahncard50"), ("2028-02-01", "cancel", "bahncard50")]
    assert answer["headline"] == "Expect bahncard50 to renew on 2027-03-02."
    assert "give --notice-given" in answer["reason"]
    assert "KEEP bahncard50 until it ends on 2027-03-01." in cli(*command, "--notice-given")
    assert "give --card-until too" in cli(*command[:-2], "--notice-given", status=2)


def test_a_card_that_anothers_replaces_must_still_be_cancelled():
    cards = {"swiss-half-fare": "swiss-half-fare", "GA": (3995, 0, 365)}
    answer = baselines.advise([], [], cards, 0, expect=20_000, holding=("swiss-half-fare", 300))
    assert "It replaces swiss-half-fare, which you must still cancel by day 269." in answer["reason"]
    trips = (range(50, 400), [50] * 350)
    answer = baselines.advise([], [], cards, 0, planned=trips, holding=("swiss-half-fare", 60))
    assert steps_of(answer) == [(29, "cancel", "swiss-half-fare"), (50, "buy", "GA")]


def test_a_trial_card_that_wins_by_a_second_says_so():
    by_sum = baselines.advise([], [], SIX, 0, expect=3000, expect_days=180)["reason"]
    assert "a second bahncard50-trial follows this card on day 91" in by_sum
    assert f"you save {1500 - 2 * 76.9:,.2f} EUR in 180 days, against {1500 - 244:,.2f} EUR" in by_sum
    by_trips = baselines.advise([], [], SIX, 0, planned=(range(0, 180, 7), [120] * 26))["reason"]
    assert "A second bahncard50-trial follows on day 91." in by_trips


@pytest.mark.parametrize(("days", "card"), [(300, "bahncard50"), (200, "bahncard50-trial")])
def test_a_card_is_not_cancelled_for_trial_cards_that_gain_next_to_nothing(days, card):
    answer = baselines.advise([], [], SIX, 0, expect=4000, expect_days=days, holding=("bahncard50", 46))
    assert answer["renewal"]["card"] == card


@pytest.mark.parametrize(("bought", "notice"), [("2027-02-01", "2027-04-02"), ("2027-07-01", "2027-09-01")])
def test_notice_is_in_time_for_three_short_months_too(cli, bought, notice):
    answer = json.loads(cli("advise", "--card=bahncard50-trial", "--date", bought, "--expect=2000", "--json"))
    assert answer["next_notice"] == {"date": notice, "card": "bahncard50-trial"}


def test_notice_is_in_time_for_the_year_that_follows_three_short_months(cli):
    cards = ("--card=bahncard50", "--card=bahncard50-trial", "--saver-share=0", "--date=2026-02-01")
    answer = json.loads(cli("advise", *cards, "--trips=60:daily:2026-02-01:2027-04-28", "--json"))
    assert [step["do"] for step in answer["steps"]] == ["buy", "renew", "cancel"]
    assert answer["steps"][-1]["date"] == "2027-04-02"  # Four weeks before 30 April.


def test_plans_for_centuries_are_refused():
    with pytest.raises(ValueError, match="within 100 years"):
        baselines.advise([], [], SIX, 0, planned=([0, 40_000], [9, 9]))
    times = np.arange(0, 36_000, 300)
    plan = baselines.advise([], [], ["swiss-half-fare"], 0, planned=(times, np.full(120, 900)))["plan"]
    assert plan["cost"] < plan["cost_without"]


def test_trial_cards_do_not_win_where_a_fourth_would_be_needed():
    assert baselines.advise([], [], SIX, 0, expect=4000, expect_days=280)["buy"] == "bahncard50"


@pytest.mark.parametrize(
    ("fare", "flags"),
    [
        (45, []),
        (22.5, ["--holding", "bahncard50", "--card-until", dated(END + 60)]),  # Its own fares were raised.
        (45, ["--expect", 2000]),
        (45, ["--expect", 2000, "--card=bahncard50=250"]),
        (45, ["--trips", f"45:weekly:{dated(END + 7)}:{dated(END + 90)}"]),
    ],
)
def test_the_headline_gives_the_share_of_saver_fares_that_changes_it(cli, tmp_path, fare, flags):
    (tmp_path / "a.csv").write_text(tickets(*every(7, fare)))

    def advice(*share):
        return json.loads(
            cli("advise", "a.csv", "--card=bahncard", "--date", dated(END + 7), *flags, *share, "--json")
        )

    answer = advice()
    first, _, condition = answer["headline"].partition("; but if ")
    percent = int(condition.partition("%")[0])
    below, at = (advice(f"--saver-share={each}%") for each in (percent - 1, percent))
    assert (answer["depends_on"], at["depends_on"]) == (["--saver-share"], [])
    assert below["headline"] == f"{first}."
    assert f"saver fares, {at['headline'].lower().removesuffix('.')}" in condition
    assert at["steps"][0] != answer["steps"][0]


@pytest.mark.parametrize(
    "flags",
    [
        ["--card=bahncard", "--expect=300"],
        ["--card=bahncard25", "--expect=900"],
        ["--card=bahncard", "--expect=30000"],
    ],
)
def test_saver_fares_are_not_mentioned_where_they_change_nothing(cli, flags):
    assert json.loads(cli("advise", *flags, "--json"))["depends_on"] == []
    assert "saver" not in cli("advise", *flags)


def test_python_takes_a_share_of_saver_fares():
    answer = baselines.advise([], [], YEARLY, 0, expect=1000, saver_share=0.4)
    assert (answer["buy"], answer["cards"]["bahncard50"]["beta"]) == ("bahncard25", 0.6)
    with pytest.raises(ValueError, match="no effect"):
        baselines.advise([], [], PASSES, 0, expect=1000, saver_share=0.4)


def test_a_share_that_cannot_be_tried_costs_no_answer(cli, tmp_path):
    (tmp_path / "a.csv").write_text(tickets(*every(7, 45)))
    cards = ("--card=bahncard50", "--card=mine=300:0.5:365", f"--discounted={dated(0)}:{dated(90)}")
    assert "BUY bahncard50" in cli("advise", "a.csv", *cards, "--date", dated(END + 7))


@pytest.mark.parametrize(
    ("flags", "clash"),
    [
        (["--card=swiss-half-fare"], "bahncard50 is priced in EUR, but swiss-half-fare is priced in CHF"),
        (["--card=month=$127:0:30"], "month is priced in $, but bahncard50 is priced in EUR"),
        (["--card=bahncard50=£200"], "bahncard50 is priced in GBP, but bahncard50 is priced in EUR"),
        (["--holding=uk-railcard", "--card-until=2099-01-01"], "uk-railcard is priced in GBP"),
        (["--holding=S$128:0:30", "--card-until=2099-01-01"], "the card you hold is priced in SGD"),
        (["--price=150 lei"], "the trip's fare is in RON"),
        (["--trips=1.500 TL:once:2099-01-01"], "a planned fare is in TRY"),
    ],
)
def test_nothing_is_compared_across_currencies(cli, flags, clash):
    assert clash in cli("advise", "--card=bahncard50", "--expect=900", *flags, status=2)


def test_python_compares_nothing_across_currencies():
    with pytest.raises(ValueError, match="in CHF"):
        baselines.advise([], [], SIX, 0, expect=9, holding=("swiss-half-fare", 9))
    with pytest.raises(ValueError, match="in GBP"):
        baselines.backtest([0], [9], ["bahncard25", "uk-railcard"])


@pytest.mark.parametrize(
    ("price", "in_file", "currency"),
    [("$127", "CAD", "CAD"), ("127", "SEK", "SEK"), ("127 kr", "", "KR"), ("127", "", None)],
)
def test_the_figures_name_their_currency(cli, tmp_path, price, in_file, currency):
    (tmp_path / "a.csv").write_text(f"date,price\n2027-01-04,{in_file} 300.00\n")
    answer = json.loads(
        cli("advise", "a.csv", f"--card=month={price}:0:30", "--date=2027-01-05", "--expect=200", "--json")
    )
    assert answer["currency"] == currency
    assert f"it saves 73.00{f' {currency}' if currency else ''}:" in answer["reason"]


def events_in(path):
    events = Calendar.from_ical(path.read_bytes()).walk("VEVENT")
    return [(each.decoded("dtstart"), each["summary"], len(each.walk("VALARM"))) for each in events]


def test_the_calendar_has_the_steps_and_the_next_day_for_notice(cli, tmp_path):
    held = ("--date", "2027-01-01", "--holding", "bahncard50", "--card-until", "2027-03-01")
    command = ("advise", "--card", "bahncard", *held, "--expect", 400, "--calendar", "cards.ics")
    cli(*command)
    assert events_in(tmp_path / "cards.ics") == [
        (date(2027, 2, 1), "Cancel bahncard50 by 2027-02-01.", 2),
        (date(2027, 3, 2), "Buy bahncard25 on 2027-03-02.", 0),
        (date(2028, 2, 1), "Last day to cancel bahncard25, if you will not keep it.", 2),
    ]
    (tmp_path / "cards.ics").write_text("mine")
    assert "--overwrite" in cli(*command, status=2)
    assert "no folder" in cli(*command[:-1], "none/cards.ics", status=2)
    assert (tmp_path / "cards.ics").read_text() == "mine"
    name = "Süd; Nord, \\ " + "x" * 80
    cli("advise", f"--card={name}=9:0:7", "--date=2027-01-01", "--expect=99", *command[-2:], "--overwrite")
    assert events_in(tmp_path / "cards.ics") == [(date(2027, 1, 1), f"Buy {name} on 2027-01-01.", 0)]
