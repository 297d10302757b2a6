"""`adviser` and `baselines.advise` are one decision-maker, whose reasons agree with its figures."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import play

import baselines
from bahncard_advisor.advice.units import rough_amount
from bahncard_gym import Card, Stream
from bahncard_gym.problem.presets import FAMILIES, PRESETS
from baselines.agents.adviser.agent import shipped_adviser
from baselines.agents.adviser.outlook import Outlook
from baselines.agents.adviser.routine import costs_by_action
from baselines.agents.adviser.verdict import Leanings, verdict
from baselines.figures import advice_cost, travellers

# By other names, since the advice counts a preset's refunds, and no environment has any.
BAHNCARDS = {name.title(): PRESETS[name].card for name in FAMILIES["bahncard"]}
MIXED = {"week": Card(40, 0.75, 7), "fortnight": Card(130, 0.5, 14), "month": Card(650, 0, 30)}
SWISS = {"half": Card(190, 0.5, 365), "year": Card(3995, 0, 365), "month": Card(440, 0, 30)}
LIFELONG = {"month": Card(60, 0.7, 30), "for ever": Card(2000, 0.2, np.inf)}


def following_the_advice(times, prices, cards):
    """Each answer, for someone who asks at every trip and does as they are told."""
    answers = []
    held = None
    until = -1
    for i, (day, price) in enumerate(zip(times, prices, strict=True)):
        holding = (held, until - day) if day < until else None
        answer = baselines.advise(times[:i], prices[:i], cards, day, price, holding=holding)
        if answer["buy"]:
            held = answer["buy"]
            until = day + cards[held].validity
        answers.append(answer | {"upgrade": bool(holding and answer["buy"])})
    return answers


def growing(count, whole_days=True):
    rng = np.random.default_rng(count)
    gaps = rng.integers(1, 9, count) if whole_days else rng.exponential(4, count)
    return gaps.cumsum().astype(float), rng.lognormal(0, 0.6, count) * np.geomspace(8, 400, count)


def seasonal():
    times, prices = travellers.made_up("seasonal", 1)[0]
    return times[:170], prices[:170]


def with_free_days():
    times, prices = growing(80)
    return times, np.where(np.arange(80) % 3, prices, 0)


CASES = {
    "six BahnCards": (BAHNCARDS, growing(120)),
    "seasons": (BAHNCARDS, seasonal()),
    "hours": (MIXED, growing(100, whole_days=False)),
    "free days": (MIXED, with_free_days()),
    "for ever": (LIFELONG, growing(90)),
    "beaten cards": ({"dear": Card(900, 0, 20), **MIXED, "same": MIXED["week"]}, growing(100)),
    "a routine": (SWISS, (np.arange(0.0, 800, 4), np.linspace(16, 17, 200))),
    "one card": ({"trial": BAHNCARDS["Bahncard50-Trial"]}, seasonal()),
}


@pytest.fixture(scope="module", params=CASES)
def followed(request):
    cards, (times, prices) = CASES[request.param]
    return cards, times, prices, following_the_advice(times, prices, cards)


def environments(cards, **arguments):
    yield gym.make("BahncardMenu-v0", cards=list(cards.values()), **arguments)
    if len(cards) == 1:
        yield gym.make("Bahncard-v0", **vars(*cards.values()), **arguments)


@pytest.mark.slow
def test_the_adviser_does_at_every_request_what_advise_says(followed):
    cards, times, prices, answers = followed
    told = [[None, *cards].index(answer["buy"]) for answer in answers]
    assert any(told)
    for env in environments(cards, trace={"mine": (times, prices)}):
        days, numbers = baselines.evaluate("adviser", env).purchases[0]
        assert days.tolist() == times[np.flatnonzero(told)].tolist()
        assert numbers.tolist() == [number for number in told if number]
    for env in environments(cards, forecaster="hostile"):  # Step by step, and whatever it is shown.
        agent = baselines.make_agent("adviser", env)
        assert play(env, agent, options={"times": times, "prices": prices})[0] == told


def test_menus_that_are_played_side_by_side_each_have_their_own_shortlist():
    times, prices = growing(100)
    menus = ([*MIXED.values()], [Card(900, 0, 20), MIXED["month"], MIXED["week"]])
    envs = [gym.make("BahncardMenu-v0", cards=menu, trace={"mine": (times, prices)}) for menu in menus]
    agent = baselines.make_agent("adviser", envs[0])
    observations = [env.reset(seed=0)[0] for env in envs]
    state = None
    for i in range(len(times)):
        actions, state = agent.predict(np.array(observations), state, np.full(2, i == 0))
        observations, *_, infos = zip(
            *(env.step(action) for env, action in zip(envs, actions, strict=True)), strict=True
        )
    alone = [baselines.evaluate("adviser", env).costs[0] for env in envs]
    assert [info["cost"] for info in infos] == pytest.approx(alone)


def test_it_upgrades():
    cards, (times, prices) = CASES["six BahnCards"]
    assert any(answer["upgrade"] for answer in following_the_advice(times, prices, cards))


def test_a_backtest_follows_the_same_advice(followed):
    cards, times, prices, answers = followed
    advice = baselines.backtest(times, prices, cards)["advice"]
    told = [{"date": answer["date"], "card": answer["buy"]} for answer in answers if answer["buy"]]
    assert advice["purchases"] == {"all": told}
    betas = np.ones(len(times))
    for purchase in told:
        card = cards[purchase["card"]]
        betas[times >= purchase["date"]] = 1
        betas[(times >= purchase["date"]) & (times < purchase["date"] + card.validity)] = card.beta
    assert advice["cost"] == pytest.approx(
        betas @ prices + sum(cards[each["card"]].card_cost for each in told)
    )
    days_after = max(purchase["date"] + card.validity - times[-1] - 1, 0)
    share = days_after / card.validity if card.validity < np.inf else 0
    assert advice["unused"] == pytest.approx(card.card_cost * share)


def test_the_reason_agrees_with_the_table(followed):
    for answer in followed[-1]:
        shown = {
            name: each for name, each in answer["cards"].items() if each["can_buy"] and not each["too_short"]
        }
        richest = max(shown, key=lambda name: shown[name]["saving"], default=None)
        if buy := answer["buy"]:
            assert answer["cards"][buy]["saving"] > 0
            assert buy not in shown or f"about {rough_amount(shown[buy]['saving'])}" in answer["reason"]
        if richest and richest != buy and shown[richest]["saving"] > 0:
            assert (richest if len(answer["cards"]) > 1 else "The card") in answer["reason"]
            assert ", but " in answer["reason"]
        if buy and ("ties you" in answer["reason"] or "to do so" in answer["reason"]):
            assert shown[richest]["days"] > shown[buy]["days"]


def test_on_made_up_travellers_it_costs_less_than_pfsum():
    for cohort in advice_cost.traveller_cohorts(30):
        score = advice_cost.credited_scores(cohort, shipped_adviser())["adviser"]
        assert score.ratios.min() + 1e-9 >= 1
        assert score.difference < 0, cohort.name


def test_a_routine_names_a_card_only_if_it_hardly_matters_when_that_is_bought():
    times = np.arange(0.0, 364, 3)
    week = (Card(40, 0.5, 7),)
    even = costs_by_action(week, Stream(times, np.full(len(times), 60.0)))
    assert even == pytest.approx([122 * 60, 122 * 30 + 41 * 40 - 40 / 7])
    uneven = np.random.default_rng(0).lognormal(3, 1.2, len(times))
    assert costs_by_action(week, Stream(times, uneven)) is None


def summers(until):
    """Every second day from June to August, from 2022 on, and the day `until`."""
    days = np.concatenate(
        [np.arange(f"{year}-06-01", f"{year}-09-01", 2, "M8[D]") for year in range(2022, 2027)]
    )
    day = np.datetime64(until)
    return (days[days < day] - days[0]).astype(float), float((day - days[0]).astype(int))


@pytest.mark.parametrize("cards", [["bahncard50-trial"], ["bahncard50", "bahncard50-trial"], ["bahncard"]])
@pytest.mark.parametrize("fare", [20, 35, 60])
def test_a_summer_traveller_is_told_to_buy_in_june_and_not_at_the_end_of_august(cards, fare):
    def advice(date):
        times, day = summers(date)
        return baselines.advise(times, np.full(len(times), fare), cards, day, fare)

    assert advice("2026-06-01")["verdict"] == "buy"
    late = advice("2026-08-29")
    assert late["cards"]["bahncard50-trial"]["saving"] < 0
    assert late["cards"]["bahncard50-trial"]["chance"] < 0.5
    # The last two trips of 60 do pay for the smallest card.
    assert late["buy"] in ((None, "bahncard25-trial") if fare == 60 else (None,))


def verdict_on(stream, cards, margins, half_paid):
    never = np.zeros(len(cards), bool)
    leaning = Leanings(np.array(margins), never, np.array(half_paid), never)
    return verdict(leaning, cards, None, Outlook(shipped_adviser().forecast, stream), len(stream.times) - 1)


def test_a_first_choice_that_would_lose_gives_way_to_no_longer_card():
    times, day = summers("2026-08-29")
    stream = Stream(np.append(times, day), np.full(len(times) + 1, 60.0))
    cards = (Card(244, 0.5, 365), Card(76.9, 0.5, 91))
    assert verdict_on(stream, cards, [1.0, 2.0], [False, False]) == 0
    assert verdict_on(stream, cards, [2.0, 1.0], [False, False]) == 1


@pytest.mark.parametrize(("trips", "expected"), [(1, 0), (50, 1)])
def test_a_card_that_this_trip_half_pays_for_is_bought_if_the_rest_is_all_but_sure(trips, expected):
    stream = Stream(7.0 * np.arange(trips), np.full(trips, 20.0))
    assert verdict_on(stream, (Card(20, 0.1, 91),), [-1.0], [True]) == expected
