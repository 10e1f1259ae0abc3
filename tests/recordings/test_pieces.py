"""A list of seizures, which may differ in length, through all that takes Epochs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from tests.clinic import as_raw, ictal
from tests.helpers import dense


@pytest.fixture
def seizures():
    cases = ((12, 20), (6, 36))
    return [
        as_raw(ictal(seconds=n, onset=t, seed=t), marks=[(t, "onset")])
        for t, n in cases
    ]


@pytest.mark.parametrize(
    "function",
    [
        mtc.partial_directed_coherence,
        mtc.phase_locking_value,
        mtc.error_reduction_ratio,
    ],
)
def test_each_is_whole_and_aligned_at_its_onset(function, seizures):
    con = function(seizures, window=4, step=2)
    assert_allclose(con.times, np.arange(-10, 29, 2))
    for values, raw, own in zip(
        dense(con), seizures, (slice(9), slice(3, None)), strict=True
    ):
        assert_allclose(
            values[..., own], dense(function(raw, window=4, step=2)), atol=1e-8
        )
        assert np.isnan(np.delete(values, own, axis=-1)).all()
    whole = dense(
        function(
            seizures,
            window=None,
            **({"max_lag": 2} if "err" in function.__name__ else {}),
        )
    )
    assert np.isfinite(whole).all()


def test_decompositions_and_the_ranking_reach_the_end_of_the_longest(seizures):
    con = mtc.partial_directed_coherence(seizures, window=4, step=2)
    for method in (mtc.constrained_cpd, mtc.hosmr):
        course = method(con, rank=1).temporal[0]
        assert course[-8:].min() > 2 * np.abs(course[:3]).max()
    assert mtc.rank_onset_channels(seizures, tmin=0).index[0] == "A3"
    pooled, each = (
        mtc.fit_mvar(seizures, order=2),
        [mtc.fit_mvar(x, order=2) for x in seizures],
    )
    assert pooled.samples_per_unknown == sum(x.samples_per_unknown for x in each)


def test_lists_that_cannot_be_aligned(seizures):
    with pytest.raises(ValueError, match="one rate"):
        mtc.fit_mvar([seizures[0], seizures[1].copy().resample(128)])
    with pytest.raises(ValueError, match="Recording 2 has no onset"):
        mtc.fit_mvar([seizures[0], as_raw(ictal(), marks=())])
    with pytest.warns(mtc.TensorConnWarning, match="A8, which some recordings lack"):
        assert (
            len(mtc.fit_mvar([seizures[0], seizures[1].drop_channels("A8")]).names) == 7
        )
