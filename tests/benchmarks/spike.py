"""The spike path against its peers: 86 electrodes, 20,484 vertices, 200 samples."""

from functools import cache

import mne
import numpy as np

import mne_tensorconn as mtc
from mne_tensorconn.inverse import disk_search
from tests.validation.spike_scenarios import draw, head

from .timing import correlated, race

_GAIN = 2 * 85 * 20484  # the flops of one product with the gain
_DISKS = 3 * 160 * 20484  # and of summing and squaring one channel over every disk


@cache
def spike(scenario="One superficial"):
    evoked, noise_cov, truth, _ = draw(scenario, 0)
    return (evoked.set_eeg_reference(projection=True), head().forward, noise_cov), truth


def _peak(stc, forward):
    return forward["source_rr"][np.abs(stc.data).max(axis=1).argmax()]


def _both_near(truth, *positions):
    active = head().forward["source_rr"][truth.data.any(axis=1)]
    distances = [
        1e3 * np.linalg.norm(active - each, axis=1).min() for each in positions
    ]
    assert distances[0] < 20
    return "peaks {:.0f} and {:.0f} mm from the truth".format(*distances)


def sloreta():
    (evoked, forward, noise_cov), _ = spike()

    def theirs():
        operator = mne.minimum_norm.make_inverse_operator(
            evoked.info, forward, noise_cov, loose=0, depth=None, fixed=True
        )
        return mne.minimum_norm.apply_inverse(evoked, operator, method="sLORETA")

    row = race(
        lambda: mtc.sloreta(evoked, forward, noise_cov),
        theirs,
        lambda a, b: correlated(a.data, b.data, 0.9999),
        flops=_GAIN * (3 * 85 + 200),
    )
    return {"sLORETA; MNE": row}


def _against_invertmeeg(ours, name, flops, own=None, **options):
    from invert import Solver

    (evoked, forward, noise_cov), truth = spike()
    own = own or forward

    def theirs():
        solver = Solver(name)
        solver.make_inverse_operator(own.copy(), evoked, noise_cov=noise_cov, **options)
        return solver.apply_inverse_operator(evoked)

    return race(
        lambda: ours(evoked, forward, noise_cov),
        theirs,
        lambda a, b: _both_near(truth, _peak(a, forward), _peak(b, own)),
        flops=flops,
    )


def cloreta():
    """Give the peer smaller meshes: its matrices are dense, vertices by vertices."""
    (_, forward, _), truth = spike()
    sides = zip(truth.vertices, (truth.lh_data, truth.rh_data), strict=True)
    vertices = [each if data.any() else each[:0] for each, data in sides]
    hemisphere = mne.SourceEstimate(np.ones((10242, 1)), vertices, 0, 1)
    return {
        f"cLORETA; invertmeeg on {own['nsource']:,} vertices": _against_invertmeeg(
            mtc.cloreta, "loreta", _GAIN * (3 * 85 + 200), own, alpha=0.1
        )
        for own in (
            mne.forward.restrict_forward_to_stc(forward, hemisphere),
            mtc.make_template_head(head().info, spacing="ico4").forward,
        )
    }


def exso_music():
    def from_nothing(*arguments):
        disk_search._cache.clear()
        return mtc.exso_music(*arguments)

    # Seven hops make a disk of about 10 cm², as large as ours.
    options = {"n": 1, "disk_hops": list(range(8))}
    return {
        "4-ExSo-MUSIC, first spike; invertmeeg": _against_invertmeeg(
            from_nothing, "exso-music", _DISKS * (85 + 8) + 85 * _GAIN, **options
        ),
        "4-ExSo-MUSIC, further spike; invertmeeg": _against_invertmeeg(
            mtc.exso_music, "exso-music", _DISKS * 8 + 85 * _GAIN, **options
        ),
    }


def further_spike():
    (evoked, forward, noise_cov), truth = spike("Two distant")
    rows = {}
    for name, method, flops in (
        ("STWV-DA", "stwv-da", 90 * _GAIN),
        ("STF-DA", "stf-da", 90 * _GAIN),
        ("Joint", "joint", 1.5e10),
    ):

        def ours(method=method):
            return mtc.localize_patches(evoked, forward, noise_cov, method=method)

        ours()
        rows[f"{name}, further spike; RAP-MUSIC"] = race(
            ours,
            lambda: mne.beamformer.rap_music(evoked, forward, noise_cov, n_dipoles=2),
            lambda patches, dipoles: _both_near(
                truth, _peak(patches.stc, forward), dipoles[0].pos[0]
            ),
            flops=flops,
        )
    return rows


JOBS = {job.__name__: job for job in (sloreta, cloreta, exso_music, further_spike)}
