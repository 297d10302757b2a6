"""Progress for work that cannot say how far it is, such as one long call of a library."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

_TICK = 1.0  # Seconds.


@contextmanager
def running_clock(description: str) -> Iterator[None]:
    """Shows the time spent in the block, as it passes."""
    done = threading.Event()

    def tick() -> None:
        while not done.wait(_TICK):
            bar.refresh()

    with tqdm(desc=description, bar_format="{desc}: {elapsed}", leave=False) as bar:
        ticking = threading.Thread(target=tick, daemon=True)
        ticking.start()
        try:
            yield
        finally:
            done.set()
            ticking.join()
