"""Running tasks through joblib, on whichever backend the user has chosen."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from numbers import Integral
from typing import TypeVar

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits

from .messages import collect_warnings, warn

_Output = TypeVar("_Output")


def count_workers(n_jobs: int | None) -> int:
    """Check ``n_jobs``, and find how many tasks would run at once."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise ValueError(
            "n_jobs must be a number of workers, -1 for all cores, or None; got "
            f"{n_jobs!r}."
        )
    return effective_n_jobs(n_jobs)


def run_tasks(
    tasks: Iterable[Callable[[], _Output]], n_jobs: int | None, *, small: bool = False
) -> Iterator[_Output]:
    """Yield the tasks' results in order, and give each of their warnings once.

    Workers keep BLAS to one thread. So does a serial run on ``small`` matrices, over
    which the threads of NumPy's and SciPy's separate libraries would fight.
    """
    has_workers, said = count_workers(n_jobs) > 1, set()
    # A job has no arguments, because joblib would scatter large ones over a Dask
    # cluster, where they are lost with a worker.
    jobs = (delayed(partial(_run, task, has_workers))() for task in tasks)
    with threadpool_limits(1) if small or has_workers else nullcontext():
        pool = Parallel(n_jobs, return_as="generator", batch_size=1)
        for result, messages in pool(jobs):
            for message in dict.fromkeys(m for m in messages if m not in said):
                said.add(message)
                warn(message)
            yield result


def _run(task: Callable[[], _Output], limit: bool) -> tuple[_Output, list[str]]:
    with (
        threadpool_limits(1) if limit else nullcontext(),
        collect_warnings() as messages,
    ):
        return task(), messages
