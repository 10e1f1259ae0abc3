"""The seizure path against its peers: 64 channels, 512 Hz, 60 s, 4 s windows."""

from functools import cache

import mne_connectivity
import numpy as np
import tensorly
from scipy import stats
from statsmodels.tsa.api import VAR
from tensorly.decomposition import non_negative_parafac_hals

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.numerics.autoregression import dictionary, spectra
from mne_tensorconn.simulation.networks import as_raw

from .timing import correlated, race

GRID = {"window": 4, "step": 1}
PLAIN = {"variant": "pdc", **GRID}
N_SAMPLES, N_WINDOWS, N_FOR_PEER = 30720, 57, 8


@cache
def recording():
    raw = simulation.simulate_random_networks(
        3, n_channels=64, n_samples=N_SAMPLES // 3, rng=0
    )[0]
    return as_raw(raw.get_data(), 512.0)


def _windows(count=N_FOR_PEER):
    """Standardise the first windows: peers take each alone, so their time scales."""
    windows = np.array(
        [recording().get_data()[:, 512 * k : 512 * k + 2048] for k in range(count)]
    )
    return stats.zscore(windows, axis=2)


def _same_pdc(con, coefs):
    expected = spectra.pdc(
        spectra.coefficient_spectrum(coefs, np.array(con.freqs) / 512)
    )
    off = ~np.eye(64, dtype=bool)
    return correlated(con.get_data("dense")[..., 0][off], expected.T[off], 0.9)


def _mvar_flops(order):
    size = 64 * order
    return 2 * (order + 1) * 64**2 * N_SAMPLES + N_WINDOWS * (
        size**3 / 3 + 2 * 64 * size**2
    )


def pdc():
    windows = _windows()
    row = race(
        lambda: mtc.partial_directed_coherence(recording(), order=8, **PLAIN),
        lambda: mne_connectivity.vector_auto_regression(windows, lags=8),
        lambda con, fit: _same_pdc(con, np.moveaxis(fit.get_data("dense")[0], -1, 0)),
        flops=_mvar_flops(8),
        share=N_FOR_PEER / N_WINDOWS,
    )
    return {"PDC, order 8; mne-connectivity": row}


def pdc_aic():
    windows = _windows(3)
    row = race(
        lambda: mtc.partial_directed_coherence(recording(), order="aic", **PLAIN),
        lambda: [VAR(x.T).fit(10, ic="aic") for x in windows],
        lambda con, fits: _same_pdc(con, fits[0].coefs),
        flops=_mvar_flops(10),
        share=3 / N_WINDOWS,
    )
    return {"PDC, AIC to order 10; statsmodels": row}


def plv():
    freqs = np.array([10.0, 16, 24, 32, 44, 60, 80, 100])
    windows = _windows()
    lower = np.tril_indices(64, -1)
    row = race(
        lambda: mtc.phase_locking_value(
            recording(), bands=np.outer(freqs, [0.82, 1.18]), **GRID
        ),
        lambda: mne_connectivity.spectral_connectivity_time(
            windows, freqs, "plv", sfreq=512
        ),
        lambda a, b: correlated(
            a.get_data("dense")[lower][..., :N_FOR_PEER],
            np.moveaxis(b.get_data("dense"), 0, -1)[lower],
            0.8,
        ),
        flops=8 * 64**2 * 4 * 0.36 * freqs.sum() * 60,
        share=N_FOR_PEER / N_WINDOWS,
    )
    return {"PLV, 8 bands; mne-connectivity": row}


def direction():
    """The peer takes one pair at a time, so its time scales with their number."""
    raw = recording().copy().pick(range(32)).resample(200)
    epochs = np.array(np.split(raw.get_data(), 60, axis=1))
    strongest = np.argsort(-np.abs(np.triu(np.corrcoef(raw.get_data()), 1)), axis=None)[
        :40
    ]
    seeds, targets = np.divmod(strongest, 32)
    indices = np.r_[seeds, targets][:, None], np.r_[targets, seeds][:, None]

    def agreement(con, peers):
        forward, backward = (each.get_data().mean(axis=1) for each in peers)
        theirs = np.subtract(*np.split(forward - backward, 2))
        ours = np.array(mtc.get_details(con)["statistic"])[seeds, targets]
        return correlated(ours, theirs, 0.9)

    row = race(
        lambda: mtc.net_direction(raw, band=(4, 40)),
        lambda: mne_connectivity.spectral_connectivity_epochs(
            epochs,
            method=["gc", "gc_tr"],
            indices=indices,
            sfreq=200,
            mode="fourier",
            fmin=4,
            fmax=40,
            gc_n_lags=12,
        ),
        agreement,
        flops=496 * (8 * 129 * 125 + 24 * 128**2),
        share=len(seeds) / 496,
    )
    return {"Direction, 32 channels; mne-connectivity": row}


def cpd():
    rng, off = np.random.default_rng(0), ~np.eye(64, dtype=bool).ravel()
    edges = (
        rng.uniform(0.5, 1, (4096, 8)) * (rng.random((4096, 8)) < 0.02) * off[:, None]
    )
    spectra, courses = (
        np.exp(-((np.linspace(0, 1, n)[:, None] - rng.permutation(8) / 7) ** 2) / w)
        for n, w in ((32, 0.2), (57, 0.03))
    )
    return {
        "CPD, rank 8; tensorly": _race_hals(
            [edges, spectra, courses], rng, edge_threshold=0
        )
    }


def cpd_dense():
    rng = np.random.default_rng(0)
    factors = [rng.random((n, 8)) ** 4 for n in (4096, 32, 57)]
    return {"CPD, dense, pruned; tensorly": _race_hals(factors, rng)}


def _race_hals(factors, rng, **options):
    off = ~np.eye(64, dtype=bool).ravel()
    tensor = (
        np.abs(
            tensorly.cp_to_tensor((None, factors))
            + 0.01 * rng.standard_normal((4096, 32, 57))
        )
        * off[:, None, None]
    )
    con = mne_connectivity.SpectroTemporalConnectivity(
        tensor, np.arange(32), np.arange(57), 64
    )

    def error(model):
        residual = tensor - tensorly.cp_to_tensor(model)
        return np.linalg.norm(residual) / np.linalg.norm(tensor)

    def agreement(ours, theirs):
        errors = error(ours.to_tensorly()), error(theirs)
        assert errors[0] < 1.1 * errors[1]
        return "errors {:.3f} and {:.3f}".format(*errors)

    return race(
        lambda: mtc.constrained_cpd(con, rank=8, **options),
        lambda: non_negative_parafac_hals(tensor, 8, init="random", random_state=0),
        agreement,
        flops=4 * 2 * 33 * tensor.size,
    )


@cache
def _twelve_channels():
    raw, _ = simulation.simulate_nonlinear_network(n_channels=12, n_samples=2048, rng=0)
    return raw


def _classic():
    options = {"robust": False, "threshold": 1e-9, "max_terms": 10, "center": False}
    return mtc.fit_narx(_twelve_channels(), max_lag=5, max_product_lag=5, **options)


def _same_errs(model, errs):
    ours = model.terms["err"].to_numpy().reshape(12, 10)[: len(errs)]
    np.testing.assert_allclose(ours, errs, rtol=1e-6)
    return f"ERR within {np.abs(ours - errs).max():.0e}"


_ERR_FLOPS = 2 * 2048 * 1891 * (12 + 120)


def err_sysidentpy():
    from sysidentpy.basis_function import Polynomial
    from sysidentpy.model_structure_selection import FROLS

    data = _twelve_channels().get_data().T

    def frols(target):
        model = FROLS(
            order_selection=False,
            n_terms=10,
            ylag=5,
            xlag=[[1, 2, 3, 4, 5]] * 11,
            basis_function=Polynomial(degree=2),
        )
        return model.fit(X=np.delete(data, target, axis=1), y=data[:, [target]])

    def agreement(model, peers):
        for target, peer in enumerate(peers):
            channels = np.array([target, *np.delete(np.arange(12), target)])
            variables = (peer.final_model > 0) * (
                1
                + (peer.final_model % 1000 - 1) * 12
                + channels[peer.final_model // 1000 - 1]
            )
            assert np.array_equal(
                np.sort(variables), np.sort(model.variables[10 * target :][:10])
            )
        return "same terms, " + _same_errs(model, [peer.err[:10] for peer in peers])

    return {
        "ERR, 12 channels; sysidentpy": race(
            _classic,
            lambda: [frols(k) for k in range(4)],
            agreement,
            flops=_ERR_FLOPS,
            share=1 / 3,
        )
    }


def err_fastcan():
    from fastcan import FastCan

    data, table = _twelve_channels().get_data(), dictionary.term_table(12, 5, 2, 5)

    def theirs():
        terms = dictionary.evaluate(dictionary.lagged_variables(data, 5), table[1:]).T
        return [FastCan(10, verbose=0).fit(terms, y[5:]).indices_ for y in data]

    def agreement(model, chosen):
        # It centres the terms, so only the strong ones are sure to be the same.
        assert all(
            (table[1 + own[0]] == model.variables[10 * k :][:3]).all(axis=1).any()
            for k, own in enumerate(chosen)
        )
        return "same leading terms"

    return {
        "ERR, 12 channels; fastcan": race(_classic, theirs, agreement, flops=_ERR_FLOPS)
    }


JOBS = {
    job.__name__: job
    for job in (
        pdc,
        pdc_aic,
        plv,
        direction,
        cpd,
        cpd_dense,
        err_sysidentpy,
        err_fastcan,
    )
}
