"""`learned:λ`."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import REAL, ROOT, looped, scored, short_env

import baselines
from bahncard_gym import predictor
from bahncard_gym.models.summaries.menu_summary import RECOMMENDED
from baselines.agents.learned.loading import load_policy
from baselines.agents.learned.policies import SHIPPED_FOR_MENUS, SHIPPED_WITH_DIAL

MENU = "BahncardMenu-v0"


@pytest.mark.parametrize("env_id", ["Bahncard-v0", MENU, REAL])
def test_at_1_every_forecast_is_as_persistence_is_at_any_setting(env_id):
    make = gym.make if env_id == REAL else short_env
    expected = scored("learned:0.1", make(env_id, forecaster="persistence"))
    for forecast in ({"forecaster": "hostile"}, {"forecaster": "noisy", "noise": 0}):
        env = make(env_id, **forecast)
        assert scored("learned:1", env) == expected != scored("learned:0.1", env)


def test_the_guard_on_persistence_reads_no_forecast():
    def guarded(reference, forecaster):
        env = short_env(MENU, forecaster=forecaster)
        return scored(baselines.Guard(lambda request: 0, env, reference=reference), env)

    assert guarded("persistence", "hostile") == guarded("pfsum", "persistence") != guarded("pfsum", "hostile")


@pytest.mark.parametrize("env_id", ["Bahncard-v0", MENU])
@pytest.mark.parametrize("name", ["learned:0.2", "learned:1"])
def test_a_users_own_loop_gives_the_same(env_id, name):
    env = short_env(env_id)
    assert looped(env, baselines.make_agent(name, env), 2) == pytest.approx(scored(name, env, 2))


def test_plain_learned_is_the_recommended_setting():
    assert scored("learned", short_env(MENU)) == scored(f"learned:{RECOMMENDED}", short_env(MENU))


@pytest.mark.parametrize("setting", ["0", "1.5", "nan", "much", ""])
def test_a_setting_outside_the_dial_is_refused(setting):
    with pytest.raises(ValueError, match="λ"):
        baselines.make_agent(f"learned:{setting}", short_env(MENU))


def test_one_network_decides_until_the_forecast_parts_from_persistence_and_then_the_other():
    def late_forecast(history, card):
        return 0.0 if len(history.times) < 3 else 500.0

    env = gym.make(
        MENU, trace={"a": ([0, 40, 80, 81], [90, 200, 70, 30])}, forecaster=predictor(late_forecast)
    )
    episode = env.unwrapped.sampler.episode(None, {"stream": "a"})
    both = baselines.make_agent("learned", env).agent
    (own,), (from_past,), (with_forecast,) = (
        policy.plan([episode])
        for policy in (both, load_policy(SHIPPED_FOR_MENUS), load_policy(SHIPPED_WITH_DIAL))
    )
    expected = np.concatenate((from_past.upgrades[:2], with_forecast.upgrades[2:]))
    assert own.upgrades == pytest.approx(expected, abs=1e-3)


def test_a_run_folder_has_the_dial_too(cli):
    env = short_env(MENU)
    expected = baselines.evaluate(f"guard:{SHIPPED_WITH_DIAL}:0.1", env, 5)
    assert expected.costs.tolist() != scored(f"guard:{SHIPPED_WITH_DIAL}", env)
    flags = ("--env", MENU, "--days", 120, "--streams", 5)
    assert f"{expected.mean_ratio:.4f}" in cli("evaluate", f"guard:{SHIPPED_WITH_DIAL}:0.1", *flags)
    assert "no dial" in cli("evaluate", f"{ROOT / 'tests' / 'stored' / 'v2' / 'menu'}:0.1", *flags, status=2)


def test_trust_gains_by_a_good_forecast_and_loses_by_a_bad_one():
    table = baselines.tradeoff(["learned:0.1,0.6,1"], gym.make(REAL), noises=[0], rounds=0)
    exact, hostile = np.array([(each["consistency"], each["robustness"]) for each in table.points[:3]]).T
    assert exact[0] < exact[2] > exact[1]
    assert hostile[0] > max(hostile[1:])
