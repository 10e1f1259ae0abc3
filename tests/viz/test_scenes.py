"""The 3D views, rendered for real."""

import io
import os
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from matplotlib.colors import rgb_to_hsv, to_rgb
from PIL import Image

import mne_tensorconn as mtc
from mne_tensorconn import viz
from mne_tensorconn.viz.still import still_png
from mne_tensorconn.viz.style import COLORS, ROLE_COLORS
from tests.helpers import graph

pytestmark = pytest.mark.usefixtures("renderer")


def painted(image, color):
    """Mark the pixels of a colour's hue, whatever their shading."""
    hsv = rgb_to_hsv(image / 255)
    same_hue = np.abs(hsv[..., 0] - rgb_to_hsv(to_rgb(color))[0]) < 0.015
    return same_hue & (hsv[..., 1] > 0.3)


def drag(scene, name, value):
    scene.sliders[name].GetRepresentation().SetValue(value)
    scene.sliders[name].InvokeEvent("InteractionEvent")
    return scene.screenshot()[:-140].astype(int)


def test_left_patch_is_drawn_on_the_left(found):
    left = COLORS[[label.hemi for label in found.labels].index("lh")]
    marked = painted(found.plot(show=False).screenshot()[60:380], left)
    assert marked[:, :420].sum() > 100
    assert not marked[:, 630:].any()


def test_time_slider_of_a_map(found):
    scene = found.plot(kind="activity", surface="white", show=False)
    assert 0 <= scene.time < 0.03
    colored = [
        np.sum(np.ptp(image[:380], axis=2) > 60)
        for image in (scene.screenshot(), drag(scene, "time", 0))
    ]
    assert colored[0] > 100 + 3 * colored[1]
    assert scene.time == found.stc.tmin
    scene.set_time(0.1)
    assert scene.sliders["time"].GetRepresentation().GetValue() == 106


def test_hits_misses_and_linked_cameras(spike, found, head):
    truth = spike[2]
    scene = viz.plot_patch_errors(
        truth, {"all": truth, "none": 0 * truth}, head.forward, hemi="lh", show=False
    )
    first, second = np.split(scene.screenshot()[90:], 2, axis=1)
    assert painted(first, COLORS[1]).sum() == pytest.approx(
        painted(second, COLORS[4]).sum(), rel=0.3
    )
    assert painted(first, COLORS[1]).sum() > 100 > painted(second, COLORS[1]).sum()
    scene.plotter.renderers[0].camera.Azimuth(180)
    assert not painted(scene.screenshot()[90:], COLORS[4]).any()
    assert found.plot(kind="scores", show=False).sliders == {}


def test_contacts_are_on_their_own_side_of_the_cortex(head):
    con = graph([[0, 1], [0, 0]], names=["T7", "T8"])
    options = {
        "info": head.info,
        "subject": head.subject,
        "subjects_dir": head.subjects_dir,
        "show": False,
    }
    to_head = head.forward["mri_head_t"]
    images = [
        viz.plot_network_3d(
            con, nodes=mtc.node_roles(con), trans=trans, **options
        ).screenshot()[150:]
        for trans in ("fsaverage", to_head)
    ]
    left, right = (
        np.nonzero(painted(images[0], ROLE_COLORS[role]))[1].mean()
        for role in ("onset", "sink")
    )
    assert left < 300 < 700 < right
    assert np.abs(images[0].astype(int) - images[1]).mean() < 0.1
    with pytest.raises(ValueError, match="head frame.*trans"):
        viz.plot_network_3d(con, **options)


def test_sliders_choose_the_network_and_the_time(sequences):
    networks = sequences[3]
    scene = networks.plot_3d(show=False)
    active, idle = drag(scene, "choice", 0), drag(scene, "choice", 1)
    assert np.sum(active < 200) > 2 * np.sum(idle < 200)
    assert np.sum(
        drag(scene, "time", networks.temporal[1].argmax()) < 200
    ) > 2 * np.sum(idle < 200)
    assert mtc.multiplex_network(networks, n_layers=3).plot_3d(show=False).choices == [
        "Layer 1",
        "Layer 2",
    ]


def test_pictures_and_movies(sequences, tmp_path):
    raw, _, con, networks = sequences
    scene = viz.plot_network_3d(
        con, nodes=mtc.rank_onset_channels(raw, tmax=10), show=False
    )
    image = scene.screenshot(tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as saved:
        assert np.array_equal(np.array(saved)[..., :3], image)
    with pytest.raises(FileExistsError):
        scene.screenshot(tmp_path / "a.png")
    for each in (scene, viz.plot_network_3d(networks.networks[0], show=False)):
        each.save_movie(tmp_path / "a.gif", n_frames=3, overwrite=True)
        with Image.open(tmp_path / "a.gif") as movie:
            assert (movie.n_frames, movie.size) == (3, (1000, 800))


BRAIN = """
import sys, mne, numpy as np, mne_tensorconn as mtc
head, patches, networks = mtc.make_template_head(), *map(mtc.read_result, sys.argv[1:])
clim = dict(kind="value", lims=[0, 1e-9, 3e-8])
brain = patches.stc.plot(subjects_dir=head.subjects_dir, initial_time=0.01, clim=clim)
assert np.ptp(brain.screenshot(), axis=2).max() > 50
brain.close()
brain = mne.viz.Brain(head.subject, "lh", "pial", subjects_dir=head.subjects_dir)
images = [brain.screenshot()]
patches.add_to_brain(brain)
images.append(brain.screenshot())
mtc.viz.add_network_to_brain(brain, networks.networks[0], trans="fsaverage")
images.append(brain.screenshot())
assert all(np.any(a != b, axis=2).sum() > 200 for a, b in zip(images, images[1:]))
low, high = brain.plotter.bounds[:2]
assert -90 < low < high < 10
brain.close()
"""


@pytest.mark.skipif(
    not (find_spec("pyvistaqt") and os.environ.get("DISPLAY")),
    reason="MNE's Brain needs the gui extra and a display",
)
@pytest.mark.slow
def test_mnes_brain(found, sequences, tmp_path):
    found.save(tmp_path / "a.h5")
    sequences[3].save(tmp_path / "b.h5")
    # Qt takes over its process, so it gets one of its own.
    done = subprocess.run(
        [sys.executable, "-c", BRAIN, tmp_path / "a.h5", tmp_path / "b.h5"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


def test_the_still_agrees_with_the_window(found):
    scene = found.plot(show=False)
    still = np.array(Image.open(io.BytesIO(still_png(scene._view, 0, 0))))[..., :3]
    for shade in COLORS[:2]:
        panels = [
            [
                painted(x[len(x) // 10 : len(x) // 2], shade).sum() > 30
                for x in np.array_split(image, 3, axis=1)[::2]
            ]
            for image in (still, scene.screenshot())
        ]
        assert panels[0] == panels[1]
