"""Where cells are played: in this process, on this machine's cores, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from importlib.util import find_spec

from bahncard_gym.evaluation import Costs
from baselines.benchmark.cells import Job

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Finished = Generator[tuple[int, Costs], None, None]


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def play_locally(jobs: Mapping[int, Job], workers: int | None) -> Finished:
    import loky

    workers = min(workers or loky.cpu_count(), len(jobs))
    if workers <= 1:
        yield from ((number, job()) for number, job in jobs.items())
        return
    pool = loky.ProcessPoolExecutor(workers, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD)
    try:
        futures = {pool.submit(job): number for number, job in jobs.items()}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    except BrokenExecutor as error:
        raise OSError(
            f"a worker died or could not start; the same command resumes the run ({error})"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def play_on_cluster(jobs: Mapping[int, Job], address: str) -> Finished:
    if find_spec("distributed") is None:
        raise ModuleNotFoundError(
            "--cluster needs Dask: install the extra bahncard-gym[cluster], "
            'with pip install ".[cluster]" in a clone'
        )
    import distributed

    try:
        client = distributed.Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        futures = {client.submit(job, pure=False): number for number, job in jobs.items()}
        for future in distributed.as_completed(futures, loop=client.loop):
            yield futures[future], future.result()
