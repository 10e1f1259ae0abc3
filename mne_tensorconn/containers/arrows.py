"""The edges of a seizure's network whose direction has evidence.

Such a network's weights say which channels rise together, and not which leads.
"""

import numpy as np

from .details import Details


def read_arrows(details: Details, names: list[str]) -> np.ndarray | None:
    """Mark the [seed, target] pairs that have an arrow; None for any other graph.

    A network that was saved with no list of arrows has them from its leader alone.
    """
    if "leader" not in details:
        return None
    listed = details.get("arrows", [(details["leader"], name) for name in names])
    rows = {name: row for row, name in enumerate(names)}
    arrows = np.zeros((len(names),) * 2, bool)
    for seed, target in listed:
        if seed != target and seed in rows and target in rows:
            arrows[rows[seed], rows[target]] = True
    return arrows


def name_arrows(arrows: np.ndarray, names: list[str]) -> list[list[str]]:
    """List marked [seed, target] pairs by name."""
    return [[names[seed], names[target]] for seed, target in np.argwhere(arrows)]


def senders(arrows: np.ndarray, names: list[str]) -> list[str]:
    """Name those that send at least twice the arrows they receive, by their surplus.

    Of the transpose, these are the receivers.
    """
    sent, received = arrows.sum(axis=1), arrows.sum(axis=0)
    rows = np.flatnonzero((sent > 0) & (sent >= 2 * received))
    return [
        names[k] for k in sorted(rows, key=lambda k: (received[k] - sent[k], names[k]))
    ]
