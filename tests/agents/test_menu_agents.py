import json

import gymnasium as gym
import numpy as np
import pytest
from helpers import IDS, REFERENCE, ROOT, OnlyPredict, at_most, env_for, menu_env, play, problems
from hypothesis import given

import baselines
from bahncard_gym import Card, Stream, optimum

CARDS = [(30, 0.75, 7), (150, 0.25, 7), (700, 0, 30), (130, 0.5, 14)]


def test_every_reference_case():
    cases = json.loads((REFERENCE / "menus.json").read_text())
    for number, case in enumerate(cases):
        env, options = menu_env(case["cards"]), case["options"]
        assert optimum(case["cards"], options["times"], options["prices"]).cost == pytest.approx(
            case["opt_cost"]
        )
        for name, expected in case["expected"].items():
            actions, _, info = play(env, baselines.make_agent(name, env), options=options)
            buys = [[t, a] for t, a in zip(options["times"], actions, strict=True) if a]
            assert (buys, info["cost"]) == (expected["buys"], pytest.approx(expected["cost"])), (number, name)
    assert len(cases) == 30


@given(problems(longest=15))
def test_with_one_card_the_rules_are_the_papers(problem):
    card, options = problem
    one, menu = env_for(card), menu_env([card])
    for name in (
        "never",
        "always",
        "sum",
        "fsum",
        "pfsum",
        "follow",
        "dual",
        "upgrade",
        "pace",
        "guard:always",
    ):
        ours, theirs = (play(env, baselines.make_agent(name, env), options=options) for env in (menu, one))
        assert (ours[0], ours[2]) == (theirs[0], pytest.approx(theirs[2])), name


def test_the_greatest_saving_per_day_wins_and_the_first_on_a_tie():
    def bought(cards, price):
        env = menu_env(cards)
        return play(env, baselines.make_agent("sum", env), options={"times": [0], "prices": [price]})[0]

    assert bought([(10, 0, 7), (4, 0.5, 1)], 20) == [2]
    assert bought([(3, 0, 7), (7, 0, 3)], 10) == bought([(7, 0, 3), (3, 0, 7)], 10) == [1]


def greatest_saving(request, expected):
    held = request.cards[request.held - 1].beta if request.held else 1
    savings = {card.number: (held - card.beta) * expected(card) - card.card_cost for card in request.cards}
    return max((number for number in savings if savings[number] > 1e-3), key=savings.get, default=0)


def plain_upgrade(request):
    return greatest_saving(request, lambda card: card.forecast)


def plain_pace(request):
    def expected(card):
        stretch = min(max(card.validity / max(request.day, 1), 1), 6)
        trust = (request.index + 1) / (request.index + 11)
        return request.price + (card.spend - request.price) * stretch * trust

    return greatest_saving(request, expected)


@pytest.mark.parametrize(("name", "plain"), [("upgrade", plain_upgrade), ("pace", plain_pace)])
@pytest.mark.parametrize("env_id", IDS)
def test_the_rules_that_upgrade_are_their_definitions(env_id, name, plain):
    env = gym.make(env_id, **(at_most(env_id, 150) or {"menu": "tiers"}))
    ours, theirs = (baselines.evaluate(agent, env, 12).costs for agent in (name, plain))
    assert ours.tolist() == theirs.tolist() != baselines.evaluate("never", env, 12).costs.tolist()


def test_upgrade_replaces_a_card_only_for_a_gain_and_takes_the_first_on_a_tie():
    def bought(cards, prices):
        env = menu_env(cards, forecaster="persistence")
        options = {"times": range(len(prices)), "prices": prices}
        return play(env, baselines.make_agent("upgrade", env), options=options)[0]

    assert bought([(1, 0.5, 30), (10, 0, 30)], [2, 1, 17, 1]) == [0, 1, 0, 2]
    assert bought([(3, 0, 7), (3, 0, 9)], [1] * 5) == [0, 0, 0, 1, 0]


def test_follow_waits_on_a_tie():
    env = menu_env([(3, 0, 7), (3, 0, 9)])
    options = {"times": range(5), "prices": [1] * 5}
    assert play(env, baselines.make_agent("follow", env), options=options)[0] == [0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    "name",
    [
        *("never", "always:2", "sum", "fsum", "pfsum", "follow", "dual", "learned"),
        *("upgrade", "pace", "guard:upgrade", "cap:pace"),
        *("guard:follow", "guard:dual", "cap:learned", "cap:always:3", "cap:sum", "guard:cap:never"),
    ],
)
def test_single_batched_and_whole_episode_play_agree(name):
    env = menu_env(CARDS, days=200)
    agent = baselines.make_agent(name, env)
    single = [play(env, agent, seed=seed)[2]["cost"] for seed in range(4)]
    assert baselines.evaluate(agent, env, 4, seed=0).costs.tolist() == single
    assert baselines.evaluate(OnlyPredict(agent), env, 4, seed=0).costs.tolist() == single


def test_the_learned_policy_ignores_the_order_of_the_cards_and_the_unit_of_money():
    def costs(cards, unit=1):
        rng = np.random.default_rng(0)
        trace = {
            str(k): (np.cumsum(rng.integers(1, 5, 150)), unit * rng.lognormal(3.4, 1, 150)) for k in range(10)
        }
        env = menu_env([(unit * cost, *others) for cost, *others in cards], trace=trace)
        return baselines.evaluate("learned", env).costs / unit

    assert costs(CARDS) == pytest.approx(costs(CARDS[::-1]))
    assert costs(CARDS) == pytest.approx(costs(CARDS, 1024))


@pytest.mark.parametrize("size", range(1, 9))
def test_the_learned_policy_plays_any_size_and_beats_pfsum(size):
    cards = [(130, 0.5, 14), *CARDS[:3], (45, 0.5, 3), (1900, 0, 91), (500, 0.5, 60), (5000, 0.8, np.inf)][
        :size
    ]
    assert baselines.evaluate("learned", menu_env(cards, days=600), 20).difference_interval[1] < 0


def test_the_learned_policy_uses_a_good_forecast_and_survives_a_bad_one():
    def ratio(name, **arguments):
        return baselines.evaluate(name, gym.make("BahncardMenu-v0", **arguments), 15).mean_ratio

    blind = ratio("learned", forecaster="persistence")
    assert ratio("learned", noise=0) < blind - 0.03
    assert max(ratio("learned", noise=1), ratio("learned", forecaster="hostile"), blind) < ratio("follow")


@pytest.mark.parametrize("card", [Card(100, 0, 7), Card(100, 0, 30), Card(50, 0.5, 30)])
def test_the_learned_policy_notices_monthly_totals(card):
    rng, months = np.random.default_rng(0), np.arange("2020-01", "2024-01", dtype="datetime64[M]")
    days = (months.astype("datetime64[D]") - np.datetime64("2020-01-01")).astype(float)
    trace = {
        str(k): Stream(days, rng.lognormal(np.log(100) + rng.normal(0, 0.6), 0.25, 48)) for k in range(60)
    }
    assert baselines.evaluate("learned", menu_env([card], trace=trace)).difference < 0.005


def test_the_default_menu_leaves_room_and_opt_uses_every_card():
    env = gym.make("BahncardMenu-v0")
    names = ("never", "always:1", "always:2", "always:3", "sum", "fsum", "pfsum", "follow")
    assert min(baselines.evaluate(name, env, 10).mean_ratio for name in names) > 1.1
    env.reset(seed=0)
    assert set(env.unwrapped.privileged().opt_actions) == {0, 1, 2, 3}


@pytest.mark.parametrize(
    "name", ["srl:0.5", "osum", "limit", "always", "guard:rand", ROOT / "tests/stored/v1/ppo"]
)
def test_an_agent_for_one_card_says_so(name):
    with pytest.raises(ValueError, match="only one card"):
        baselines.make_agent(name, gym.make("BahncardMenu-v0"))


def test_an_agent_that_was_made_for_one_card_says_so_too():
    agent, menu = baselines.make_agent("learned", gym.make("Bahncard-v0")), gym.make("BahncardMenu-v0")
    with pytest.raises(ValueError, match="only one card"):
        agent.predict(menu.reset(seed=0)[0])
    with pytest.raises(ValueError, match="only one card"):
        baselines.evaluate(agent, menu)
    with pytest.raises(ValueError, match="from 1 to 3"):
        baselines.make_agent("always:4", menu)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["guard:always:3", "learned"])
def test_no_search_breaks_the_guards_bound(cli, tmp_path, name):
    flags = ("--env", "BahncardMenu-v0", "--eta", 600, "--against", "guard", "--rounds", 200)
    cli("stress", name, *flags, "--out", "out")
    saved = json.loads((tmp_path / "out" / "stream.json").read_text())
    env = menu_env(saved["cards"])
    own, shadow = (
        play(env, baselines.make_agent(each, env), options=saved["options"])[2] for each in (name, "pfsum")
    )
    assert 0.7 < saved["ratio"] == pytest.approx(own["cost"] / (shadow["cost"] + 1300))
    assert saved["ratio"] <= 1 + 1e-6
