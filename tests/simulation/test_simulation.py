import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score

from mne_tensorconn import simulation
from mne_tensorconn.anatomy.mesh import read_mesh
from tests.helpers import dense


def test_models_have_the_papers_edges():
    _, graphs = simulation.simulate_four_sequences(n_samples=10)
    assert graphs.sum(axis=(1, 2)).tolist() == [4, 6, 10, 11]
    assert simulation.simulate_five_channels()[1].sum() == 7
    assert [simulation.simulate_cp_var(k)[1].sum() for k in (1, 2)] == [2, 12]


def test_multiplex_model():
    con, labels = simulation.simulate_multiplex(noise=0, rng=0)
    assert np.bincount(labels[np.triu_indices(12, 1)]).tolist() == [39, 6, 5, 16]
    assert_allclose(
        dense(con)[0][labels == 2][0, [343, 344, 656, 657]], [0.2, 0.7, 0.7, 0.2]
    )


def test_patches_have_their_area_and_shape(head):
    mesh, spreads = read_mesh(head.forward), []
    for shape in ("round", "irregular"):
        members = mesh.members(
            simulation.simulate_patch(
                head.forward, (0.04, 0, 0.05), area_cm2=15, shape=shape, rng=0
            )
        )
        assert mesh.area_cm2(members) == pytest.approx(15, abs=0.3)
        assert len(mesh.pieces(members)) == 1
        spreads.append(mesh.adjacency[members][:, members].nnz / len(members))
    assert spreads[0] > spreads[1]


def test_spike_has_its_snr_and_delay(head, spread):
    evoked, noise_cov, truth = spread
    signal = head.forward["sol"]["data"] @ truth.data
    signal -= signal.mean(axis=0)
    assert 10 * np.log10(
        np.mean(signal**2) / np.diag(noise_cov.data).mean()
    ) == pytest.approx(6, abs=0.3)
    assert np.mean((evoked.data - signal) ** 2) == pytest.approx(
        np.diag(noise_cov.data).mean(), rel=0.5
    )
    assert truth.rh_data.sum(axis=0).argmax() - truth.lh_data.sum(axis=0).argmax() == 4


def test_scores(head, rng):
    mesh, index = read_mesh(head.forward), np.arange(5124)
    truth, estimate = (
        mesh.to_stc(1.0 * ((index >= a) & (index < a + n)), 0, 1)
        for a, n in ((0, 10), (6, 24))
    )
    assert simulation.patch_fractions(truth, estimate) == (0.4, 20 / 5114)
    scores = mesh.to_stc(truth.data[:, 0] + rng.standard_normal(5124), 0, 1)
    fpf, tpf = simulation.patch_roc(truth, scores)
    assert np.trapezoid(tpf, fpf) == pytest.approx(
        roc_auc_score(index < 10, scores.data[:, 0])
    )
    one, other = (mesh.to_stc(1.0 * (index == k), 0, 1) for k in (0, 1))
    assert simulation.localization_error(one, other, head.forward) == pytest.approx(
        np.linalg.norm(mesh.points[0] - mesh.points[1])
    )
