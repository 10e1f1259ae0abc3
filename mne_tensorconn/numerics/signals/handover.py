"""Detecting an onset that the spread overtakes too soon for it to be found alone.

``ages`` are the windows' times since the start of the detected rhythm, in window
lengths. ``known`` fields, (n, n_channels), are projected out.
"""

import numpy as np

from .contrast import JOIN_SHARE, MIN_RISE, Band

#: The range of ages that shows the spread, and the earliest age of a hidden onset.
_LATER, _EARLIEST = (1, 4), -2
_THREE_WINDOWS = 0.6  # window lengths that hold three centres, at 75% overlap
#: A field that is fitted and measured on the same windows overfits, so its rise is
#: divided by this.
_OVERFIT = 4.0


def before_spread(band: Band, ages: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Mark a rhythm's first windows, if rapid spread changes the field after them.

    The onset then continues beneath the spread, as the second field of the later
    windows. Both fields are estimated there, so noise in the first windows favours
    neither.
    """
    later = (ages >= _LATER[0]) & (ages <= _LATER[1])
    nothing = np.zeros(len(ages), bool)
    if not later.any():
        return nothing
    main, second = _two_rises(band, later, known)
    total = main + second
    is_faint = total < MIN_RISE
    after = ages[is_faint & (ages < 0)].max(initial=_EARLIEST)
    start = ages[~is_faint & (ages > after)].min(initial=np.inf)
    if start >= _LATER[0]:
        return nothing
    early, opening = (
        (ages >= x) & (ages < x + _THREE_WINDOWS) for x in (start, max(start, 0))
    )
    # The second field must persist: a burst that ends as the main one starts is not it.
    lasts = min(np.median(second[early]), np.median(second[opening])) >= MIN_RISE
    # A rotating field has two components throughout, so the second one's early share
    # must be well above its later share.
    usual = np.median(second[later] / total[later])
    share = second[early].sum() / total[early].sum()
    return early & lasts & (share > max(JOIN_SHARE, 2 * usual))


def _two_rises(band: Band, group: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Measure the rises of a group's first and second fields, (2, n_windows)."""
    main = band.field(group, known)
    both = np.vstack([known, main])
    second = band.field(group, both)
    filters = [band.filter_for(main, known), band.filter_for(second, both)]
    return band.rises(np.array(filters)).T


def brief_rise(band: Band, ages: np.ndarray, known: np.ndarray) -> float:
    """Measure the rise of another field just before the start: a brief onset."""
    groups = np.abs(ages - np.array([[-1], [-0.75], [-0.5]])) < _THREE_WINDOWS / 2
    if not len(groups := groups[groups.sum(axis=1) > 2]):
        return 0.0
    rises = band.rises(band.best_filters(groups, known)).T
    return float(np.where(groups, rises, np.inf).min(axis=1).max() / _OVERFIT)
