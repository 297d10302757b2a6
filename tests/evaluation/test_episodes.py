"""Agents meet the episodes that were asked for, in their own money, and a score says which they were."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
from helpers import UNEVEN, Coin, OnlyPredict, Threshold, looped, plain_menu_cost, play, scored, short_env
from stable_baselines3.common import vec_env

import baselines
from baselines.agents import registry
from baselines.agents.rules import menu, published

MENU = "BahncardMenu-v0"
FORMS = {
    "single": short_env,
    "time limit": lambda env_id, **given: short_env(env_id, max_episode_steps=999, **given),
    "native": lambda env_id, **given: gym.make_vec(env_id, 3, max_episode_steps=999, **given),
    "native sb3": lambda env_id, **given: baselines.make_vec_env(env_id, 3, max_episode_steps=999, **given),
    "sync": lambda env_id, **given: gym.make_vec(env_id, 3, "sync", max_episode_steps=999, **given),
    "workers": lambda env_id, **given: gym.make_vec(env_id, 3, "async", **given),
    "sb3 workers": lambda env_id, **given: vec_env.SubprocVecEnv(
        [lambda: short_env(env_id, **given)] * 3, "fork"
    ),
}


def diary(batched=False):
    """A rule, and the list that gets each of its episodes' requests."""
    episodes = []

    class Diary:
        def __init__(self):
            self.requests = []
            episodes.append(self.requests)

        def __call__(self, request):
            self.requests.append(request)
            return int(request.index == 0)

    Diary.batched = batched
    return Diary, episodes


def trips(episodes):
    return [([each.day for each in requests], [each.price for each in requests]) for requests in episodes]


STREAMS = [(times.tolist(), prices.tolist()) for times, prices in UNEVEN.values()]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("env_id", ["Bahncard-v0", MENU])
def test_a_rule_sees_each_stream_once_and_no_other_request(form, env_id):
    env = FORMS[form](env_id, trace=UNEVEN)
    for batched in (False, True):
        rule, episodes = diary(batched)
        baselines.evaluate(rule, env)
        baselines.evaluate(baselines.Guard(rule, env), env)
        assert trips(episodes) == STREAMS * 2
    env.close()


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync", "async"])
@pytest.mark.parametrize("env_id", ["Bahncard-v0", MENU])
def test_in_a_users_own_loop_the_request_that_gymnasium_repeats_is_not_shown(mode, env_id):
    steady = np.arange(40), np.full(40, 30)  # Its later requests look all alike.
    envs = gym.make_vec(env_id, 2, mode, trace={"steady": steady, "b": UNEVEN["b"], "e": UNEVEN["e"]})
    rule, episodes = diary()
    agent, state = baselines.Guard(rule, envs), None
    observations, _ = envs.reset(seed=0)
    for _ in range(200):
        actions, state = agent.predict(observations, state)
        observations, *_ = envs.step(actions)
    envs.close()
    assert {len(requests) for requests in episodes[:-6]} == {1, 5, 40}
    assert max(map(len, episodes)) == 40


def test_an_agent_that_plays_elsewhere_is_not_stopped_by_the_end_of_its_own_environments_episode():
    own, other = (short_env(trace={"a": (range(count), [30] * count)}) for count in (5, 40))
    rule, episodes = diary()
    agent = baselines.make_agent(rule, own)
    play(own, Coin(0))
    play(other, agent)
    assert len(episodes[0]) == 40


@pytest.mark.parametrize("name", ["guard:sum", "guard:guard:sum", "guard:always:2"])
def test_streams_that_end_at_different_steps_alarm_no_guard(name):
    env = short_env(MENU, trace=UNEVEN)
    agent = baselines.make_agent(name, env)
    assert scored(agent, env) == [play(env, agent, options={"stream": each})[2]["cost"] for each in UNEVEN]


def first_observations(env):
    observations = env.reset()
    return observations[0] if isinstance(observations, tuple) else observations


def configure(env, **changes):
    if isinstance(env, gym.Env) or hasattr(env.unwrapped, "configure"):
        env.unwrapped.configure(**changes)
    else:
        (env.env_method if isinstance(env, vec_env.VecEnv) else env.call)("configure", **changes)


@pytest.mark.parametrize("form", FORMS)
def test_money_is_that_of_the_episode_in_play_until_the_next_reset(form):
    env = FORMS[form]("Bahncard-v0", trace={"a": ([0, 1], [80, 80])})
    rule, episodes = diary()
    agent = baselines.make_agent(rule, env)
    observations = first_observations(env)
    configure(env, card_cost=100)
    agent.predict(observations)
    assert {(each.card_cost, each.price) for (each,) in episodes} == {(400, 80)}
    for evaluated in (agent, OnlyPredict(agent)):
        episodes.clear()
        baselines.evaluate(evaluated, env)
        assert {(each.card_cost, each.price) for each in episodes[0]} == {(100, 80)}
    episodes.clear()
    agent.predict(observations)  # Evaluation has left the episode as it was.
    agent.predict(first_observations(env))
    assert [each.card_cost for (each,) in (episodes[0], episodes[-1])] == [400, 100]
    env.close()
    assert pickle.loads(pickle.dumps(agent.view)).card_costs()[0] == 100


def test_a_budget_in_money_holds_if_the_card_changes_after_the_reset():
    env = short_env(days=2000)
    guard = baselines.Guard(Coin(1), env, budget=800)
    observation, info, state = env.reset(seed=0)[0], {}, None
    env.unwrapped.configure(card_cost=10)
    while not info:
        action, state = guard.predict(observation, state)
        observation, *_, info = env.step(action)
    assert 0 < info["cost"] - baselines.evaluate("pfsum", short_env(days=2000), 1, seed=0).costs[0] <= 800


def test_each_slot_of_a_vector_has_its_own_money():
    arguments = {"days": 300, "advice": True, "profile": "commuter"}
    envs = gym.make_vec("Bahncard-v0", 2, **arguments)
    envs.configure([1], card_cost=3)
    singles = [scored("pdla:0.5", short_env(card_cost=cost, **arguments), 2) for cost in (400, 3)]
    assert scored("pdla:0.5", envs, 2) == [singles[0][0], singles[1][1]]
    observations, _ = envs.reset(seed=0)
    with pytest.raises(ValueError, match="more than one card price"):
        baselines.make_agent("pdla:0.5", envs).predict(observations[0])


def test_a_copy_of_an_agent_with_its_environment_follows_that_copy():
    env = short_env()
    rule, episodes = diary()
    env, agent = copy.deepcopy((env, baselines.make_agent(rule, env)))
    env.unwrapped.configure(card_cost=70)
    agent.predict(env.reset()[0])
    assert episodes[0][0].card_cost == 70


def test_the_online_limit_says_that_it_is_for_another_card():
    env = short_env()
    agent = baselines.make_agent("limit", env)
    env.unwrapped.configure(beta=0.5)
    for use in (scored, lambda agent, env: play(env, agent)):
        with pytest.warns(UserWarning, match="make it again"):
            use(agent, env)


class Resetting(gym.Wrapper):
    def __init__(self, env, how):
        super().__init__(env)
        self.how = how

    def reset(self, *, seed=None, options=None):
        return self.how(self.env, seed, options)


DROPPING = {
    "seed": lambda env, seed, options: env.reset(options=options),
    "options": lambda env, seed, options: env.reset(seed=seed),
    "twice": lambda env, seed, options: [env.reset(seed=seed, options=options), env.reset()][-1],
}


@pytest.mark.parametrize(
    "vector", [lambda builders: builders[0](), gym.vector.SyncVectorEnv, vec_env.DummyVecEnv]
)
@pytest.mark.parametrize("agent", ["never", Threshold()])
def test_a_wrapper_that_changes_the_streams_is_refused_and_one_that_does_not_is_played(vector, agent):
    def env(how, **given):
        return vector([lambda: Resetting(short_env(**given), DROPPING[how])] * 2)

    noisy = {"trace": UNEVEN, "forecaster": "noisy"}
    for how, given in (("seed", {}), ("seed", noisy), ("twice", {}), ("options", {"trace": UNEVEN})):
        with pytest.raises(ValueError, match=r"was asked for.*a wrapper must pass"):
            scored(agent, env(how, **given))
    assert scored(agent, env("seed", trace=UNEVEN)) == scored(agent, short_env(trace=UNEVEN))
    assert scored(agent, env("options")) == scored(agent, short_env())


def test_a_wrapper_that_moves_the_seeds_is_pointed_out():
    env = Resetting(short_env(), lambda env, seed, options: env.reset(seed=seed + 50))
    with pytest.warns(UserWarning, match="changes the seed"):
        assert baselines.evaluate("sum", env, 2, seed=0).streams == [50, 51]


@pytest.mark.parametrize("form", FORMS)
def test_a_score_has_its_route_its_streams_and_the_purchases_that_make_its_costs(form):
    env, plain = FORMS[form](MENU, days=90), short_env(MENU, days=90)
    score = baselines.evaluate("learned", env, 4, seed=7)
    assert (score.route, score.streams) == ("quick" if form == "single" else "loop", [7, 8, 9, 10])
    for seed, (days, cards), cost in zip(score.streams, score.purchases, score.costs, strict=True):
        actions, _, _ = play(plain, baselines.make_agent("learned", plain), seed=seed)
        times, prices = plain.unwrapped.privileged().stream
        assert list(zip(days, cards, strict=True)) == [
            pair for pair in zip(times, actions, strict=True) if pair[1]
        ]
        assert cost == pytest.approx(plain_menu_cost(plain.unwrapped.cards, times, prices, actions))
    env.close()
    env = FORMS[form]("Bahncard-v0", trace=UNEVEN)
    score = baselines.evaluate(Coin(1), env)
    assert (score.route, score.streams) == ("loop", list("abcde"))
    assert (score.purchases[3].days.tolist(), score.purchases[3].cards.tolist()) == ([0, 10, 20], [1, 1, 1])
    assert scored("rand", env) == scored("rand", short_env(trace=UNEVEN))
    env.close()


@pytest.mark.parametrize("name", registry.AGENTS)
def test_both_routes_give_every_named_agent_the_same_score(name):
    row = registry.AGENTS[name]
    name += "" if name == "learned" else {"": "", "Q": ":0.3"}.get(row.parameter, ":1")
    for env_id, given in [("Bahncard-v0", {"advice": True}), *([(MENU, {})] if row.menu else [])]:
        given["quantiles"] = row.parameter == "Q"
        quick, loop = (
            baselines.evaluate(name, FORMS[form](env_id, **given), 3) for form in ("single", "time limit")
        )
        assert (quick.route, loop.route) == ("quick", "loop")
        assert quick.costs.tolist() == loop.costs.tolist()


def test_a_new_rule_is_a_definition_and_a_row(monkeypatch, cli):
    @published.published()
    def dear(obs, own):
        return obs[0] > 0.3

    def spend(offers):
        return offers["spend"]

    row = registry.Makers(
        registry._rule(dear), lambda order: menu.BestSaving("dear", spend, reads_own_cards=False)
    )
    monkeypatch.setitem(registry.AGENTS, "dear", row)
    assert scored("dear", short_env()) == scored(lambda request: request.price > 150, short_env())
    for env in (short_env(), short_env(MENU)):
        assert scored("guard:dear", env) == looped(env, baselines.make_agent("guard:dear", env))
    assert "dear" in cli(
        "benchmark", "--suite=quick", "--agents=dear", "--runs=2", "--workers=1", "--out=out"
    )
    assert "Worst ratio" in cli("stress", "dear", "--rounds=2")
    assert "dear" in cli("evaluate", "osum", "--env", MENU, status=2)


@pytest.mark.parametrize("vector", [gym.make_vec, baselines.make_vec_env])
def test_an_agent_that_asks_its_vector_plays_in_it(vector):
    class Oracle:
        def predict(self, observation, **others):
            return [truth.best_action for truth in envs.privileged()], None

    envs = vector(MENU, 3, days=40)
    assert baselines.evaluate(Oracle(), envs, 4).ratios == pytest.approx(1)


def test_a_rule_that_asks_its_environment_plays_in_it():
    env = short_env(MENU, days=40)
    score = baselines.evaluate(lambda request: env.unwrapped.privileged().best_action, env, 3)
    assert score.ratios == pytest.approx(1)


def test_an_agent_may_read_what_a_wrapper_notes():
    class Noting(gym.Wrapper):
        def __init__(self, env, board):
            super().__init__(env)
            self.board = board

        def step(self, action):
            result = self.env.step(action)
            self.board["spend"] = result[0][1]
            return result

        def reset(self, **given):
            self.board["spend"] = 0
            return self.env.reset(**given)

    class Reading:
        def __init__(self, board):
            self.board = board

        def predict(self, observation, **others):
            return self.board["spend"] > 0.4, None

    env = Noting(short_env(), board := {})
    costs = scored(Reading(board), env)
    assert costs == looped(env, Reading(board)) != looped(env, Coin(0))


def test_a_wide_vector_of_single_environments_gets_its_episodes_back_time_after_time():
    envs = gym.make_vec("Bahncard-v0", 40, "sync", days=10, max_episode_steps=99)
    envs.reset(seed=500)
    expected = scored("sum", short_env(days=10), 2)
    assert [scored("sum", envs, 2) for _ in range(5)] == [expected] * 5
    assert [env.unwrapped.stream_log.seeds for env in envs.envs] == [{500 + slot} for slot in range(40)]


def test_threads_may_share_an_environment():
    env = short_env(days=2000)
    with ThreadPoolExecutor(3) as pool:
        costs = list(pool.map(scored, [Threshold()] * 3, [env] * 3))
    assert costs == [looped(env, Threshold())] * 3


def test_workers_get_their_episodes_back_and_may_have_a_lambda_for_a_profile():
    def weekly():
        return short_env(profile=lambda rng, days, card: (np.arange(0, days, 7), rng.random(18) * 900))

    envs, twins = gym.vector.AsyncVectorEnv([weekly] * 2), gym.vector.SyncVectorEnv([weekly] * 2)
    envs.reset(seed=50)
    twins.reset(seed=50)
    assert scored("sum", envs) == scored("sum", weekly())
    for _ in range(40):
        assert np.array_equal(envs.step([1, 0])[0], twins.step([1, 0])[0])
    envs.close()
