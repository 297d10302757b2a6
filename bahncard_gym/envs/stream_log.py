"""Which streams an environment has played, so that evaluation can tell a model that trained on its own."""

from collections.abc import Iterable

_MAX_SEEDS = 200_000


class StreamLog:
    """The `seeds` that resets were given, and the `names` of a trace's streams."""

    def __init__(self) -> None:
        self.seeds: set[int] = set()
        self.names: set[str | None] = set()

    def note_seed(self, seed: int) -> None:
        if len(self.seeds) < _MAX_SEEDS:
            self.seeds.add(seed)

    def note_names(self, names: Iterable[str | None]) -> None:
        self.names.update(names)
