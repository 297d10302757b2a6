"""Where jobs are played: in this process, on this machine's cores, or on a Dask cluster."""

import asyncio
import hashlib
import logging
import os
import signal
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from bahncard_gym.support import storage

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_Result = TypeVar("_Result")
log = logging.getLogger("bahncard_gym")


@cache
def library_digest() -> str:
    """Of all our code and weights, since a version number does not change with every commit."""
    digest = hashlib.sha256()
    for package in (Path(storage.__file__).parents[1], Path(__file__).parents[1]):
        for path in sorted(each for kind in ("py", "npz", "json") for each in package.rglob(f"*.{kind}")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _serve(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        # Only the parent holds the other end, so on every system this pipe closes when it dies.
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    # tqdm's own lock is a semaphore, which Python would report as leaked once this worker is killed.
    tqdm.set_lock(threading.RLock())
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def play_locally(
    jobs: Mapping[int, Callable[[], _Result]], workers: int | None
) -> Generator[tuple[int, _Result], None, None]:
    import loky

    workers = min(workers or loky.cpu_count(), len(jobs))
    if workers <= 1:
        yield from ((number, job()) for number, job in jobs.items())
        return
    lifeline, held_open = Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(workers, initializer=_serve, initargs=(lifeline,), env=_ONE_THREAD)
    try:
        futures = {pool.submit(job): number for number, job in jobs.items()}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    except BrokenExecutor as error:
        raise OSError(
            f"a worker died or could not start; the same command resumes the run ({error})"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)
        lifeline.close()
        held_open.close()


def play_on_cluster(
    jobs: Mapping[int, Callable[[], _Result]], address: str
) -> Generator[tuple[int, _Result], None, None]:
    if find_spec("distributed") is None:
        raise ModuleNotFoundError(
            "--cluster needs Dask: install the extra bahncard-gym[cluster], "
            'with pip install ".[cluster]" in a clone'
        )
    import cloudpickle
    import distributed

    try:
        client = distributed.Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    expected = library_digest()
    this_module = __name__

    def play(packed: bytes) -> _Result | str:
        """Sent by value, and unpacks its own job, so that what a worker lacks comes back as a message."""
        import importlib
        import pickle

        try:
            job = pickle.loads(packed)
            there = importlib.import_module(this_module).library_digest()
        except (ImportError, AttributeError) as error:
            return f"a worker lacks a module that the cells need ({error}); install it on every worker"
        return (
            job()
            if there == expected
            else "a worker has another version of bahncard-gym; install this one there"
        )

    with client, client.as_current():
        futures = {
            client.submit(play, cloudpickle.dumps(job), pure=False): number for number, job in jobs.items()
        }
        told = False
        while futures:
            idle = not client.nthreads()
            if idle and not told:
                log.warning("The cluster at %s has no workers. Waiting for one; Ctrl-C stops.", address)
            told = idle
            with suppress(TimeoutError, asyncio.TimeoutError):
                distributed.wait(list(futures), timeout=2, return_when="FIRST_COMPLETED")
            for future in [each for each in futures if each.done()]:
                try:
                    result = future.result()
                except (distributed.KilledWorker, CancelledError) as error:
                    raise OSError(
                        f"a worker or the scheduler died; the same command resumes the run ({error})"
                    ) from None
                if isinstance(result, str):
                    raise ValueError(result)
                yield futures.pop(future), result
