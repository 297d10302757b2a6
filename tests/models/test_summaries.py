import numpy as np
import pytest
from helpers import Die, menu_env, menu_problems, play, trajectory
from hypothesis import given

from bahncard_gym.models.summaries import menu_summary
from bahncard_gym.observations.decoding import decode, masks_from


@given(menu_problems(longest=20))
def test_the_menu_policys_inputs_are_small_and_no_action_changes_them(problem):
    cards, options = problem
    env = menu_env(cards)
    actions = play(env, Die(len(cards)), options=options)[0]
    acting, waiting = (trajectory(env, each, options=options) for each in (actions, [0] * len(actions)))
    assert np.array_equal(menu_summary.inputs_for(acting), menu_summary.inputs_for(waiting))
    assert np.abs(menu_summary.inputs_for(acting)).max() < 4


def test_a_menus_observation_decodes_to_its_terms_and_money():
    env = menu_env([(50, 0.5, 365), (200, 0, 7)])
    seen = trajectory(env, [1, 0], options={"times": [0, 3], "prices": [40, 90]})
    requests, offers = decode(seen)
    assert requests[1].tolist() == pytest.approx((90 / 200, 3, 362 / 365, 1))
    assert offers[1]["validity"].tolist() == [365, 7]
    assert offers[1]["spend"] * offers[1]["gamma"] == pytest.approx(130 / 200)
    assert masks_from(seen).tolist() == [[True, True, True], [True, False, True]]
