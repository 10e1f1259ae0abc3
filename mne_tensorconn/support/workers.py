"""Running tasks through joblib, on whichever backend the user has chosen."""

import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, partial
from itertools import islice
from numbers import Integral
from threading import Thread
from typing import Any, TypeVar

from joblib import (
    Parallel,
    delayed,
    effective_n_jobs,
    parallel_config,
    wrap_non_picklable_objects,
)
from threadpoolctl import ThreadpoolController

from .messages import collect_warnings, logger, warn

_Output = TypeVar("_Output")
_MAX_THREADS = 4  # each takes memory, and all share Python's lock
_SWITCH = 2e-4  # seconds; at Python's 5 ms, threads mostly wait for its lock
_threads: ContextVar[int | None] = ContextVar("threads", default=None)


class Sealed:
    """A call that travels as bytes, which only its worker opens.

    Dask's scheduler unpickles each task, and keeps the last thousand in a log. A Raw
    takes far more memory there than its pickle does.
    """

    def __init__(self, call: Callable[[], Any] | bytes) -> None:
        self.call = call

    def __call__(self) -> Any:
        """Run the call."""
        return (
            pickle.loads(self.call) if isinstance(self.call, bytes) else self.call
        )()

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        """Pickle the call once."""
        if isinstance(self.call, bytes):
            return Sealed, (self.call,)
        return Sealed, (pickle.dumps(wrap_non_picklable_objects(self.call, False)),)


def count_workers(n_jobs: int | None) -> int:
    """Check ``n_jobs``, and find how many tasks would run at once."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            "n_jobs must be a number of workers, -1 for all cores, or None; got "
            f"{n_jobs!r}."
        )
    return effective_n_jobs(n_jobs)


def one_blas_thread(wanted: bool = True) -> AbstractContextManager:
    """Keep BLAS to one thread, for small matrices or inside a worker.

    NumPy and SciPy each bring a library of their own, whose idle threads spin and so
    slow the other's work.
    """
    return _thread_pools().limit(limits=1) if wanted else nullcontext()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _count_threads() -> int:
    pools = _thread_pools().select(user_api="blas").info()
    blas = min((x["num_threads"] for x in pools), default=1)
    return _threads.get() or min(blas, _MAX_THREADS)


@contextmanager
def tasks_in_threads(n_jobs: int | None) -> Iterator[None]:
    """Share whole tasks among threads; by default those that BLAS would waste."""
    count = _count_threads() if n_jobs is None else count_workers(n_jobs)
    token, interval = _threads.set(count), sys.getswitchinterval()
    # After each array operation a thread waits this long for one that runs Python.
    sys.setswitchinterval(_SWITCH)
    try:
        with one_blas_thread(), parallel_config("threading", n_jobs=count):
            yield
    finally:
        _threads.reset(token)
        sys.setswitchinterval(interval)


def map_threads(function: Callable[[Any], _Output], items: Iterable) -> list[_Output]:
    """Share compiled work, which must not warn, among BLAS's threads, if it has any."""
    items = list(items)
    if (count := min(_count_threads(), len(items))) < 2:
        return list(map(function, items))
    with one_blas_thread(), ThreadPoolExecutor(count) as pool:
        return list(pool.map(function, items))


def start_task(task: Callable[[], _Output]) -> Callable[[], _Output]:
    """Start a task beside this thread's, if there are threads to spare.

    The call that is returned waits for its result, and gives its warnings.
    """
    if (_threads.get() or 1) < 2:
        return task
    future: Future[tuple[_Output, list[str]]] = Future()

    def work() -> None:
        try:
            with collect_warnings() as messages:
                future.set_result((task(), messages))
        except Exception as error:
            future.set_exception(error)

    def finish() -> _Output:
        result, messages = future.result()
        for message in messages:
            warn(message)
        return result

    Thread(target=work, daemon=True).start()  # so that an interruption need not wait
    return finish


def run_tasks(
    tasks: Iterable[Callable[[], _Output]], n_jobs: int | None, *, small: bool = False
) -> Iterator[_Output]:
    """Yield the tasks' results in order, and give each of their warnings once.

    Workers keep BLAS to one thread, and so does a serial run on ``small`` matrices.
    """
    has_workers, said = count_workers(n_jobs) > 1, set()
    level = logger.getEffectiveLevel()
    calls = (partial(_run, task, has_workers, level) for task in tasks)
    with one_blas_thread(small or has_workers):
        for result, messages in _results(calls, n_jobs):
            for message in dict.fromkeys(m for m in messages if m not in said):
                said.add(message)
                warn(message)
            yield result


def _results(
    calls: Iterator[Callable[[], _Output]], n_jobs: int | None
) -> Iterator[_Output]:
    """Yield results as they come; ``mne.parallel`` would hold them all in memory."""
    # A job has no arguments, because joblib would scatter large ones over a Dask
    # cluster, where they are lost with a worker.
    try:
        pool = Parallel(n_jobs, return_as="generator", batch_size=1)
    except ValueError:  # The multiprocessing backend returns lists, of plain pickles.
        jobs = (delayed(wrap_non_picklable_objects(call, False))() for call in calls)
        with Parallel(n_jobs, batch_size=1) as pool:
            while batch := list(islice(jobs, 4 * effective_n_jobs(n_jobs))):
                yield from pool(batch)
    else:
        yield from pool(delayed(call)() for call in calls)


def _run(
    task: Callable[[], _Output], limit: bool, level: int
) -> tuple[_Output, list[str]]:
    if logger.getEffectiveLevel() != level:  # in another process
        logger.setLevel(level)
    with one_blas_thread(limit), collect_warnings() as messages:
        return task(), messages
