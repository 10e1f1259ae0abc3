"""An onset that is alone for too few seconds to be found as a rhythm of its own.

``ages`` give each window's time since the start of the rhythm that was found, in
lengths of a window. ``known`` fields, (n, n_channels), are left out.
"""

import numpy as np

from .contrast import JOIN_SHARE, MIN_RISE, Band

#: The ages of the windows that show the spread, and the earliest of an onset under it.
_LATER, _EARLIEST = (1, 4), -2
_THREE_WINDOWS = 0.6  # in lengths of one, since they overlap fourfold
#: A field that is chosen and measured on the same windows must rise this much more.
_OVERFIT = 4.0


def before_spread(band: Band, ages: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Mark a rhythm's first windows, if a quick spread gives the next another field.

    The onset then goes on under the spread, as its second field. Both fields are taken
    from the later windows, so noise in the first does not favour either.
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
    # A burst that ends as the main field starts is no onset under it.
    lasts = min(np.median(second[early]), np.median(second[opening])) >= MIN_RISE
    # A rhythm whose field turns within each wave has two fields all along.
    usual = np.median(second[later] / total[later])
    share = second[early].sum() / total[early].sum()
    return early & lasts & (share > max(JOIN_SHARE, 2 * usual))


def _two_rises(band: Band, group: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Follow a group's main field and the next beyond it, (2, n_windows)."""
    main = band.field(group, known)
    both = np.vstack([known, main])
    second = band.field(group, both)
    filters = [band.filter_for(main, known), band.filter_for(second, both)]
    return band.rises(np.array(filters)).T


def brief_rise(band: Band, ages: np.ndarray, known: np.ndarray) -> float:
    """Weigh another field just before a start, as of an onset that soon fades."""
    groups = np.abs(ages - np.array([[-1], [-0.75], [-0.5]])) < _THREE_WINDOWS / 2
    if not len(groups := groups[groups.sum(axis=1) > 2]):
        return 0.0
    rises = band.rises(band.best_filters(groups, known)).T
    return float(np.where(groups, rises, np.inf).min(axis=1).max() / _OVERFIT)
