"""One command at a time in a folder that can be resumed."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from bahncard_gym.support.storage import LOCK


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its process ends, so a kill leaves none."""
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / LOCK).acquire(blocking=False))
        except Timeout:
            raise ValueError(
                f"{folder} is in use by another command; wait for it to end, or choose another --out"
            ) from None
        except (OSError, NotImplementedError) as error:  # It is read-only, or its file system has no locks.
            logging.getLogger("bahncard_gym").warning(
                "%s cannot be locked (%s), so run only one command on it at a time.", folder, error
            )
        yield
