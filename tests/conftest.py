import matplotlib
import mne
import numpy as np
import pytest
from matplotlib import pyplot
from threadpoolctl import threadpool_limits

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from tests.scoring import DATA_VARIABLE, data_folder

matplotlib.use("agg")
mne.set_log_level("warning")


@pytest.fixture(scope="session", autouse=True)
def _one_thread():
    with threadpool_limits(1):  # the tests themselves share the cores
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def real_data():
    if data_folder() is None:
        pytest.skip(f"{DATA_VARIABLE} is not set")
    return data_folder()


@pytest.fixture(scope="session")
def renderer():
    from mne_tensorconn.viz.renderer import INSTALL_HINT, can_render

    if not can_render():
        pytest.skip(INSTALL_HINT)


@pytest.fixture
def raw():
    """Five coupled channels, for 16 s at 256 Hz."""
    return simulation.simulate_five_channels(n_samples=4096, rng=0)[0]


@pytest.fixture(scope="session")
def sequences():
    """Four networks in turn, with their PDC tensor and its decomposition."""
    raw, graphs = simulation.simulate_four_sequences(rng=0)
    positions = [
        (-0.06, -0.04 + 0.015 * (k % 5), 0.03 + 0.02 * (k // 5)) for k in range(10)
    ]
    raw.set_montage(
        mne.channels.make_dig_montage(
            dict(zip(raw.ch_names, positions, strict=True)), coord_frame="head"
        )
    )
    con = mtc.partial_directed_coherence(raw, window=8, step=2)
    return raw, graphs, con, mtc.constrained_cpd(con)


@pytest.fixture(scope="session")
def head():
    return mtc.make_template_head()


@pytest.fixture(scope="session")
def patches(head):
    """A left temporal patch and a right frontal one."""
    centres = [(-0.06, -0.025, -0.005), (0.04, 0.03, 0.03)]
    return [
        simulation.simulate_patch(head.forward, centre, area_cm2=6, rng=0)
        for centre in centres
    ]


@pytest.fixture(scope="session")
def spike(head, patches):
    """The Evoked, covariance and truth of the temporal patch."""
    return simulation.simulate_spike(head.info, head.forward, patches[0], rng=0)


@pytest.fixture(scope="session")
def spread(head, patches):
    """The same for both patches, the second 16 ms late."""
    return simulation.simulate_spike(head.info, head.forward, patches, rng=0)


@pytest.fixture(scope="session")
def found(head, spread):
    return mtc.localize_patches(spread[0], head.forward, spread[1], method="joint")


@pytest.fixture(scope="session")
def auditory(real_data):
    """The Evoked, Forward and covariance of a tone to the right ear."""
    folder = real_data / "meg-eeg"
    return (
        mne.read_evokeds(folder / "sample-ave.fif.gz", "Right Auditory", (None, 0)),
        mne.read_forward_solution(folder / "sample-fwd.fif"),
        mne.read_cov(folder / "sample-cov.fif"),
    )
