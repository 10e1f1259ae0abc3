import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import mne_tensorconn as mtc
from mne_tensorconn.numerics.autoregression.fragility import perturbation_norms
from tests.helpers import with_data
from tests.scoring import read_patient


def test_the_least_change_of_a_column_gives_the_pole(rng):
    matrix, angle = 0.3 * rng.standard_normal((5, 5)), np.array([0.4])
    norms = perturbation_norms(matrix, angle)
    for k, row in enumerate(np.linalg.inv(matrix - np.exp(1j * angle) * np.eye(5))):
        change = np.linalg.lstsq([row.real, row.imag], [-1, 0])[0]
        poles = np.linalg.eigvals(matrix + np.outer(change, np.eye(5)[k]))
        assert np.abs(poles - np.exp(1j * angle)).min() < 1e-9
        assert_allclose(norms[k], np.linalg.norm(change))


def test_unit_and_offset_change_nothing(raw):
    raw, changed = (
        with_data(raw, a * (raw.get_data() + b)) for a, b in ((1, -50), (1e-9, 100))
    )
    assert_allclose(
        *(mtc.neural_fragility(x, tmax=2) for x in (raw, changed)), atol=1e-6
    )


def test_agrees_with_ezfragility(real_data):
    theirs = pd.read_csv(
        real_data / "ecog-onset" / "pt01-84ch-fragility.tsv", sep="\t", index_col=0
    )
    ours = mtc.neural_fragility(read_patient(84))
    assert np.corrcoef(np.ravel(ours), np.ravel(theirs))[0, 1] > 0.85
    assert ours.mean(axis=1).corr(theirs.mean(axis=1)) > 0.97
