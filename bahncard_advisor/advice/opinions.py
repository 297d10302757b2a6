"""What PFSUM and the learned policy would buy for a trip. Only the JSON has these."""

from collections.abc import Mapping

from bahncard_gym.envs.sampler import sampler_of_cards
from bahncard_gym.forecasts.forecast import Forecast, forecast_from
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream
from baselines.agents.adviser.agent import shipped_adviser
from baselines.agents.learned.loading import load_policy
from baselines.agents.learned.policies import SHIPPED
from baselines.agents.registry import make_agent


def second_opinions(
    stream: Stream, cards: Mapping[str, Card], plans: Mapping[Card, float] | None
) -> dict[str, str | None]:
    def forecast(stream: Stream, card: Card, short: float) -> Forecast:
        amounts = forecast_from(None, stream, card, short)
        if plans:
            amounts[:, -1] = plans[card], max(plans[card] - stream.prices[-1], 0) / 2
        return amounts

    sampler = sampler_of_cards(tuple(cards.values()))
    episode = sampler.assemble(sampler.cards, stream, forecast)
    names = [None, *cards]
    # No guard: its promise is about following the policy from the start, which this person did not do.
    agents = {
        "pfsum": make_agent("pfsum", sampler),
        "learned": shipped_adviser().menu_policy if sampler.is_menu else load_policy(SHIPPED),
    }
    opinions = {}
    for name, agent in agents.items():
        (plan,) = agent.plan([episode]) or []
        opinions[name] = names[int(plan.first[-1])]
    return opinions
