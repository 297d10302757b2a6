"""What the demand's summaries keep of each past request, and how they show an amount."""

from bahncard_gym.support.arrays import Floats, Indices
from bahncard_gym.support.kernels import inline, larger, smaller

# A request's time; and before it, the spend, the trips, and their prices' roots.
TIME, BEFORE, TRIPS, ROOTS, PAST_COLUMNS = range(5)


@inline
def versus(a: float, b: float) -> float:
    """tanh(log(a/b)/2): a logarithm that stays in [−1, 1] whatever the scale."""
    return (a - b) / (abs(a) + abs(b) + 1e-300)


@inline
def clipped(x: float) -> float:
    return smaller(larger(x, -1.0), 1.0)  # type: ignore[no-any-return]


@inline
def move_edge(edges: Indices, which: int, past: Floats, i: int, days: float) -> int:
    """The first request in the last so many days; request i at the latest. It is kept in `edges`."""
    edge: int = edges[which]
    while edge < i and past[edge, TIME] + days <= past[i, TIME]:
        edge += 1
    edges[which] = edge
    return edge
