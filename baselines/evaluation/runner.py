"""Long work in a folder, which the same command resumes after a kill: cells of a benchmark, or seeds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from tqdm import tqdm

from bahncard_gym.support.storage import LOCK, check_unused

from .workers import log, play_locally, play_on_cluster


class Experiment(ABC):
    """Jobs whose results a `folder` keeps. The `request` is all that they were asked to be."""

    contents: str  # What such a folder holds, in words.

    def __init__(self, folder: Path, request: dict[str, Any]) -> None:
        self.folder = folder
        self.request = request

    @abstractmethod
    def held_request(self) -> Mapping[str, Any] | None:
        """That of the folder, if it has been started."""

    @abstractmethod
    def begin(self) -> Mapping[int, Callable[[], Any]]:
        """Return the jobs that are left, under their numbers. The folder is locked."""

    @abstractmethod
    def keep(self, number: int, result: Any) -> None:
        """A job has finished."""

    def check_folder(self) -> None:
        """One that holds anything but this experiment is refused."""
        if (held := self.held_request()) is None:
            check_unused(self.folder)
        elif differing := [name for name, value in self.request.items() if held.get(name) != value]:
            raise ValueError(
                f"{self.folder} holds {self.contents} with other {', '.join(differing)}; choose another --out"
            )


@contextmanager
def completed(
    experiments: Sequence[Experiment],
    title: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> Iterator[None]:
    """Run every job that is left. The folders stay locked until the block ends.

    With a `title` there is a bar. Jobs that print their own progress have none.
    """
    with ExitStack() as stack:
        for experiment in experiments:
            experiment.check_folder()  # Before the lock is put there,
            stack.enter_context(locked(experiment.folder))
            experiment.check_folder()  # and in case another command has just started it.
        work = [(each, number, job) for each in experiments for number, job in each.begin().items()]
        jobs = {place: job for place, (_, _, job) in enumerate(work)}
        finished = play_locally(jobs, workers) if cluster is None else play_on_cluster(jobs, cluster)
        bar = tqdm(desc=title, total=len(work), unit=" cells", mininterval=1, disable=not (title and work))
        with closing(finished), bar:
            for count, (place, result) in enumerate(finished, 1):
                experiment, number, _ = work[place]
                experiment.keep(number, result)
                bar.update()
                if not title:
                    log.info("%d of %d have finished.", count, len(work))
        yield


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
            log.warning("%s cannot be locked (%s), so run only one command on it at a time.", folder, error)
        yield
