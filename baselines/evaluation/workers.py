"""Where cells are played: in this process, on this machine's cores, or on a Dask cluster."""

import asyncio
import os
import signal
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from contextlib import suppress
from importlib.util import find_spec
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import TypeVar

from tqdm import tqdm

from .benchmark.cells import Cell, Job
from .benchmark.folder import library_digest, log

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_Result = TypeVar("_Result")
Finished = Generator[tuple[int, Cell], None, None]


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


def play_on_cluster(jobs: Mapping[int, Job], address: str) -> Finished:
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

    def play(packed: bytes) -> Cell | str:
        """Sent by value, and unpacks its own job, so that what a worker lacks comes back as a message."""
        import importlib
        import pickle

        try:
            job = pickle.loads(packed)
            there = importlib.import_module(
                type(job).__module__.replace(".cells", ".folder")
            ).library_digest()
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
