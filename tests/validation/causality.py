"""Robust ERR and CP-VAR, on the papers' models and on one patient."""

from functools import partial

import numpy as np

import mne_tensorconn as mtc
from mne_tensorconn import simulation
from mne_tensorconn.simulation.models import FIVE_CHANNELS
from tests.scoring import ONSET_ZONE, auc, data_folder, edge_f1, read_patient

from .tables import draws, quiet, show

REFINEMENTS = {
    "Classic, stopping at 5% left": {"robust": False, "threshold": 0.05},
    "Classic, stopping by a test": {"robust": False},
    "Paper's lasso": {"threshold": 0.05, "prune": False},
    "Lasso, refit and elimination": {"threshold": 0.05},
    "Defaults": {},
}
TRUE_TERMS = {
    (f"x{target}", f"x{seed}(t-{lag})")
    for target, terms in FIVE_CHANNELS.items()
    for _, seed, lag in terms
}


def err_edges(simulate, seed):
    raw, graph = simulate(rng=seed)
    tested = mtc.edge_significance(raw, window=None).get_data("dense")[..., 0] < 0.05
    return {
        "ERR": edge_f1(mtc.fit_narx(raw).connectivity.get_data("dense"), graph),
        "Significant PDC": edge_f1(tested, graph),
    }


def refinement(options, seed):
    model = mtc.fit_narx(simulation.simulate_five_channels(rng=seed)[0], **options)
    terms = model.terms[model.terms["degree"] > 0]
    found = set(zip(terms["target"], terms["term"], strict=True))
    new = simulation.simulate_five_channels(n_samples=4096, rng=[seed, 1])[0]
    return {
        "Spurious terms": len(found - TRUE_TERMS),
        "Missed terms": len(TRUE_TERMS - found),
        "Held-out error": np.nanmean((model.predict(new) - new.get_data()) ** 2),
    }


def cp_var(simulate, seed):
    scores = {}
    for n_samples in (500, 1000):
        raw, graph = simulate(n_samples=n_samples, rng=seed)
        graph = graph.reshape(graph.shape[-2:])
        scores[f"F1, {n_samples} samples"] = edge_f1(
            mtc.fit_cp_var(raw).connectivity.get_data("dense"), graph
        )
    return {
        **scores,
        "F1, rank by CORCONDIA": edge_f1(
            mtc.fit_cp_var(raw, rank="corcondia").connectivity.get_data("dense"), graph
        ),
        "Node 1 emits most": mtc.fit_cp_var(raw, standardize=False).emission.argmax()
        == 0,
    }


def patient(fit, n_channels):
    roles = mtc.node_roles(fit(read_patient(n_channels)).connectivity)
    zone = roles["role"][roles.index.isin(ONSET_ZONE)]
    counts = {
        f"Zone: {role}": str(np.sum(zone == role))
        for role in ("onset", "propagation", "sink", "isolated")
    }
    return {"AUC of outflow": auc(roles["outflow"], ONSET_ZONE), **counts}


def run(seeds):
    models = {
        "Five channels": simulation.simulate_five_channels,
        "Squares and products": simulation.simulate_nonlinear_network,
    }
    show(
        "Edge F1",
        {name: draws(err_edges, seeds, each).mean() for name, each in models.items()},
    )
    show(
        "Refinements",
        {
            name: draws(refinement, seeds, each).mean()
            for name, each in REFINEMENTS.items()
        },
        3,
    )
    models = {f"Model {k}": partial(simulation.simulate_cp_var, k) for k in (1, 2)}
    models["Random, 12 channels"] = partial(simulation.simulate_random_networks, 1)
    show(
        "CP-VAR",
        {name: draws(cp_var, seeds, each).mean() for name, each in models.items()},
    )
    if data_folder():
        with quiet():
            fits = {"ERR": mtc.fit_narx, "CP-VAR": mtc.fit_cp_var}
            show(
                "pt01",
                {
                    f"{name}, {n} channels": patient(fit, n)
                    for name, fit in fits.items()
                    for n in (14, 84)
                },
            )
