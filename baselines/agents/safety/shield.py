"""The guard and the cap: any policy, with a worst case that follows a reference rule's, or OPT's."""

import copy
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.observations.decoding import decode, masks_from
from bahncard_gym.observations.scaled import scale
from bahncard_gym.problem.bounds import dual_ratio
from bahncard_gym.problem.cards import Menu
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Flags, Floats32, Indices, Records

from ..adoption import Adopted
from ..base import Agent, Plan, is_built_in
from ..environments.setup import Setup, setup_of
from ..turns import Columns, Turn, next_memory
from . import stack
from .limits import CAP, GUARD_ON_PERSISTENCE, GUARD_ON_PFSUM, GUARD_ON_SUM, LEAST_RATIO, LIMIT, Limit

_FAULTS = {
    stack.MASKED: "the action masks forbid the action that it needs",
    stack.OTHER_OBSERVATIONS: "its observations are not the environment's own, in order: a wrapper changes "
    "or normalises them, or requests are skipped, and it must see every request",
    stack.OTHER_CARD: "the card held is not the one that its actions bought: they were not played, or "
    "requests are skipped",
    stack.RATIO_TOO_LOW: "its ratio is below 2 − β for this episode's card, or dual_ratio for its menu",
}
DEFAULT_BUDGET = 2.0  # In cards.
_LARGEST_BETA = 0.9999  # Past it, float32 no longer shows a single card's price well enough.


class _WrapperMasks:
    """Those of the environment that a shield was made for, when a user's own loop passes none."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    def __call__(self, obs: Floats32) -> Flags | None:
        raw = self._setup.raw_observations()
        if raw is not None and np.array_equal(raw, obs):
            return self._setup.masks()
        warnings.warn(
            "this agent is not playing in the environment that it was made for, so it cannot read a "
            "wrapper's action masks; pass action_masks= to predict()",
            stacklevel=3,
        )
        return None


class _WrapperChanges:
    """Sees in a user's own loop whether the wrappers of that environment change its observations."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._last: Floats32 | None = None

    def __call__(self, obs: Floats32) -> str | None:
        raw = self._setup.raw_observations()
        last, self._last = self._last, raw
        if raw is None or last is None or raw.shape != obs.shape:
            return None
        is_played_there = not np.array_equal(raw, last)
        if is_played_there and not np.array_equal(raw, obs):
            return self._setup.what_wrappers_do("change or normalise observations")
        return None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # A copy of the shield is not in that environment.


class Shield(Agent):
    """`agent` under one more limit. `policy` is what is under all of them."""

    remembers = True
    reads_own_cards = True
    takes_masks = True
    minds_ends = True
    _refuses = False  # Whether a promise that it cannot keep is an error, or else a warning.

    def __init__(self, agent: Any, setup: Setup, limit: Limit) -> None:
        if cause := setup.why_misleading(every_request=True):
            self.misled(cause)
        self.agent = agent
        self.limit = limit
        self._limits: Records = np.array([limit], LIMIT)
        if isinstance(agent, Shield) and is_built_in(agent):  # It must know what was played in the end.
            self._limits = np.concatenate((agent._limits, self._limits))
            self.policy: Adopted = agent.policy
            self._shows_scaled: bool = agent._shows_scaled
        else:
            self.policy = Adopted(agent, setup)
            self._shows_scaled = setup.sampler.problem.scaled and not self.policy.feed.from_raw
        self._blank = stack.new_accounts(self._limits)
        inner = self.policy.agent
        self.uses_advice = self.policy.needs.advice
        self.uses_quantiles = self.policy.needs.quantiles
        self._has_budget_in_money = bool(self._limits["in_money"].any())
        self.uses_money = self._has_budget_in_money or (isinstance(inner, Agent) and inner.uses_money)
        self.takes_batches = self.policy.needs.batches
        self.runs_users_code = not self.policy.is_all_ours
        self.is_random = isinstance(inner, Agent) and inner.is_random
        self.view = setup.view
        self.columns = Columns.of(setup.sampler.problem)
        if setup.has_own_masks or (setup.has_workers and self.policy.needs.masks):
            self.find_masks = _WrapperMasks(setup)
        if setup.wrappers or setup.has_workers:
            self.find_change = _WrapperChanges(setup)

    def misled(self, cause: str) -> None:
        message = f"{self.name} cannot keep its bound: {cause}"
        if self._refuses:
            raise ValueError(message)
        warnings.warn(message, stacklevel=4)

    def check_width(self, width: int, got: str = "") -> None:
        super().check_width(width, got)
        if isinstance(self.policy.agent, Agent):
            self.policy.agent.check_width(width, got)

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decode(turn.obs)
        memory = next_memory(state, turn, self._blank, stack.past_columns(self._limits))
        first = memory.position == 0
        if self._has_budget_in_money and first.any():
            memory.running["card_cost"][first, stack.OWN] = turn.card_costs()[first]
        masks = self._checked_masks(turn, offers.shape[1])
        # The policy gets copies, which it may write to.
        shown = scale(turn.whole_obs()) if self._shows_scaled else turn.whole_obs()
        proposals, inner = self.policy.act(
            turn._replace(obs=shown, starts=first, masks=masks.copy()), memory.inner
        )
        actions = self._checked_actions(proposals, offers.shape[1])
        # Stable-Baselines3 goes on flagging a start in environments that it no longer counts.
        unchecked = first & (requests["gap"] > 0)
        if turn.repeats is not None:
            unchecked |= turn.repeats
        remembered = memory.position, memory.running, memory.past
        fault = stack.across_batch(
            self._limits, actions, masks, turn.playing, unchecked, requests, offers, *remembered
        )
        if fault:
            self.misled(_FAULTS[fault])
        return actions, memory._replace(inner=inner)

    def _checked_masks(self, turn: Turn, cards: int) -> Flags:
        if turn.masks is None:
            return masks_from(turn.obs)
        if turn.masks.shape != (len(turn.obs), cards + 1):
            raise ValueError(f"expected action masks for {cards + 1} actions, got shape {turn.masks.shape}")
        return np.ascontiguousarray(turn.masks)

    def _checked_actions(self, proposals: Any, cards: int) -> Indices:
        if cards == 1:
            return np.array(proposals != 0, np.int64)
        actions = np.array(proposals, np.int64)
        if ((actions != proposals) | (actions < 0) | (actions > cards)).any():
            raise ValueError(
                f"the agent under {self.name} must give actions from 0 to {cards}, got {proposals}"
            )
        return actions

    def plan(self, episodes: Sequence[Episode]) -> list[Plan] | None:
        inner = self.policy.agent
        if not isinstance(inner, Agent) or inner.reads_own_cards:
            return None
        if self._is_ratio_too_low(episodes):  # `decide` says so.
            return None
        if (plans := inner.plan(episodes)) is None:
            return None
        pairs = zip(plans, episodes, strict=True)
        return [Plan(stack.carry_out(plan, episode, self._limits)) for plan, episode in pairs]

    def _is_ratio_too_low(self, episodes: Sequence[Episode]) -> bool:
        factors = self._limits["factor"]
        chosen = factors[(self._limits["kind"] == CAP) & (factors != LEAST_RATIO)]
        menus = {episode.cards for episode in episodes}
        return any(ratio < dual_ratio(cards) for ratio in chosen for cards in menus)

    def seeded(self, seed: int) -> Agent:
        return self._around(lambda inner: inner.seeded(seed)) if self.is_random else self

    def sampling(self, seed: int) -> Agent:
        return self._around(lambda inner: inner.sampling(seed))

    def _around(self, changed: Callable[[Agent], Agent]) -> Agent:
        if not isinstance(self.policy.agent, Agent):
            return self
        copied = copy.copy(self)
        copied.policy = copy.copy(self.policy)
        copied.policy.agent = changed(self.policy.agent)
        return copied


class Guard(Shield):
    """Plays `agent` while that is safe, so that own cost ≤ (1 + `epsilon`) · reference's cost + `budget`.

    That holds after every request of every stream; where it cannot, a warning says why. `budget` is B,
    in money, and twice the dearest card by default. `reference` is "pfsum", "sum", or "persistence" for
    PFSUM with that forecast. `agent` is a plain rule, or anything with Stable-Baselines3's `predict`.
    """

    name = "the guard"
    plays_menu = True

    def __init__(
        self,
        agent: Any,
        env: Any,
        *,
        epsilon: float = 0.0,
        budget: float | None = None,
        reference: str = "pfsum",
    ) -> None:
        kinds = {"pfsum": GUARD_ON_PFSUM, "sum": GUARD_ON_SUM, "persistence": GUARD_ON_PERSISTENCE}
        kind = kinds[checks.choice("reference", reference, kinds)]
        factor = 1 + checks.number("epsilon", epsilon, 0, math.inf, "[)")
        if budget is None:
            limit = Limit(kind, factor, DEFAULT_BUDGET)
        else:
            limit = Limit(kind, factor, checks.number("budget", budget, 0, math.inf, "[)"), in_money=True)
        super().__init__(agent, setup_of(env), limit)


class Cap(Shield):
    """Plays `agent` while that is safe, so that cost ≤ `ratio` · OPT after every request, for any forecast.

    `ratio` is `bounds.dual_ratio` of each episode's cards by default, which is 2−β for one card, and may be
    anything from there up. Where the bound cannot be kept, it raises a ValueError. `agent` is a plain rule,
    or anything with Stable-Baselines3's `predict`.
    """

    name = "the cap"
    plays_menu = True
    _refuses = True

    def __init__(self, agent: Any, env: Any, ratio: float | None = None) -> None:
        setup = setup_of(env)
        menus = {cards for sampler in setup.samplers for cards in _extreme_menus(sampler)}
        if any(len(cards) == 1 and cards[0].beta > _LARGEST_BETA for cards in menus):
            self.misled(f"the observation is too coarse for a beta above {_LARGEST_BETA}")
        factor = LEAST_RATIO
        if ratio is not None:
            least = max(map(dual_ratio, menus))
            asked = checks.number("ratio", ratio, 1, math.inf, "[)")
            if asked < least - 1e-12:  # The message has every digit, so that they can be typed back.
                raise ValueError(f"ratio must be a number in [{least}, inf) with these cards, got {ratio!r}")
            factor = max(asked, least)
        super().__init__(agent, setup, Limit(CAP, factor))


def _extreme_menus(sampler: Sampler) -> list[Menu]:
    """Every menu that it offers; or, where it draws a card, both ends of the range."""
    return [sampler.cards, (sampler.last_card,)] if sampler.draws_card else sampler.menus
