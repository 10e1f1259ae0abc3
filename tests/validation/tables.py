"""Running draws, and printing what they give."""

import warnings
from contextlib import contextmanager

import joblib
import mne
import pandas as pd


@contextmanager
def quiet():
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        yield


def _call(function, *arguments):
    with quiet(), joblib.parallel_config(n_jobs=1):
        return function(*arguments)


def draws(function, seeds, *arguments):
    """Tabulate ``function(*arguments, seed)``, which gives a dict, over seeds."""
    calls = (joblib.delayed(_call)(function, *arguments, seed) for seed in seeds)
    return pd.DataFrame(joblib.Parallel()(calls), dtype=float)


def show(title, rows, digits=2):
    """Print a dict of rows, each a dict or Series, as a Markdown table."""
    table = pd.DataFrame(rows).T
    lines = [["", *table.columns], ["---"] * (1 + table.shape[1])]
    for name, row in table.iterrows():
        lines.append(
            [name, *(x if isinstance(x, str) else f"{x:.{digits}f}" for x in row)]
        )
    print(
        f"\n{title}\n",
        *("| " + " | ".join(map(str, line)) + " |" for line in lines),
        sep="\n",
        flush=True,
    )
