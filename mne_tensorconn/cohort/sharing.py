"""Sharing patients among processes or a Dask cluster, so that none takes another down.

joblib's own pool gives up all of its tasks when one worker is killed.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from joblib.externals import loky

from ..support.checks import check_type
from .patient import FAILED, Attempt, failure

if TYPE_CHECKING:
    from distributed import Client

#: A task takes the number of threads that it may use, or None for all.
Task: TypeAlias = Callable[[int | None], Attempt]
Scheduler: TypeAlias = "str | Path | Client | None"

_IDLE = 10  # seconds, after which a worker leaves, as it must if the command is killed
_POLL = 2  # seconds between counts of a cluster's workers
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
_KILLED = f"{FAILED}: Its worker was killed, perhaps for lack of memory. Run it again."
#: Figures, log levels and warnings belong to a whole process.
_turn = threading.Lock()


class Workers(NamedTuple):
    """How to start a task, and how many can run now."""

    submit: Callable[[Task], Future]
    size: Callable[[], int]


@contextmanager
def open_workers(count: int, scheduler: Scheduler) -> Iterator[Workers | None]:
    """Connect to a cluster, or else start processes; one worker is this process."""
    with ExitStack() as stack:
        if scheduler is not None:
            yield _cluster(scheduler, stack)
        else:
            yield _processes(count, stack) if count > 1 else None


def share(
    tasks: dict[str, Task], workers: Workers | None
) -> Iterator[tuple[str, Attempt]]:
    """Yield each task's name and attempt, as they end."""
    if workers is None:
        yield from ((name, task(None)) for name, task in tasks.items())
        return
    waiting, running = list(tasks), dict[Future, str]()
    while waiting or running:
        # Dask blames a death on all tasks of that worker, so none is queued there.
        while waiting and len(running) < max(workers.size(), 1):
            name = waiting.pop(0)
            running[workers.submit(tasks[name])] = name
        for future in wait(running, _POLL, FIRST_COMPLETED).done:
            yield running.pop(future), _attempt(future)


def _attempt(future: Future) -> Attempt:
    try:
        return future.result()
    except Exception as error:
        is_killed = type(error).__name__ in ("TerminatedWorkerError", "KilledWorker")
        return Attempt(_KILLED, str(error)) if is_killed else failure(error)


def _in_worker(task: Task) -> Attempt:
    import matplotlib

    with _turn:
        matplotlib.use("agg")  # a worker has no screen
        return task(1)  # the other cores are other patients'


def _processes(count: int, stack: ExitStack) -> Workers:
    """Give each worker a pool of its own, which is replaced if it breaks."""
    pools: dict[Future, loky.ProcessPoolExecutor] = {}

    @stack.callback
    def close() -> None:
        # A worker that is killed leaks its semaphores, so idle ones leave in peace.
        for future, pool in pools.items():
            pool.shutdown(kill_workers=not future.done())

    def submit(task: Task) -> Future:
        free = next((x for x in pools if x.done() and not x.exception()), None)
        if free is None:
            pool = loky.ProcessPoolExecutor(1, timeout=_IDLE, env=_ONE_THREAD)
        else:
            pool = pools.pop(free)
        pools[future := pool.submit(_in_worker, task)] = pool
        return future

    return Workers(submit, lambda: count)


def _cluster(scheduler: Scheduler, stack: ExitStack) -> Workers:
    try:
        from distributed import Client
    except ImportError:
        raise RuntimeError(
            '`scheduler` needs Dask. Install it with: pip install "dask[distributed]"'
        ) from None
    check_type("scheduler", scheduler, str | Path | Client, "an address or a Client")
    if isinstance(scheduler, Client):
        client = scheduler
    else:
        client = stack.enter_context(_connect(str(scheduler)))
    executor = client.get_executor(pure=False)
    stack.callback(executor.shutdown, wait=False)
    return Workers(partial(executor.submit, _in_worker), lambda: len(client.nthreads()))


def _connect(scheduler: str) -> "Client":
    from distributed import Client

    kind = "scheduler_file" if Path(scheduler).is_file() else "address"
    try:
        if kind == "address" and scheduler.endswith(".json"):
            raise FileNotFoundError("There is no such file")
        return Client(**{kind: scheduler}, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start it, and set "
            "`scheduler` to its address or its scheduler file."
        ) from None
