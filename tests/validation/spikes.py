"""The five methods of Becker et al. (2014), compared as that paper compares them."""

import mne_tensorconn as mtc
from mne_tensorconn import simulation

from .spike_scenarios import SCENARIOS, draw, head, tpf
from .tables import draws, show

METHODS = ("sloreta", "cloreta", "exso-music", "stf-da", "stwv-da")


def _localize(spike, method, n_sources):
    return mtc.localize_patches(
        spike[0], head().forward, spike[1], method=method, n_sources=n_sources
    )


def all_methods(scenario, size, seed):
    spike = draw(scenario, seed, size=size)
    return {
        method: tpf(spike[2], _localize(spike, method, len(spike[3])).scores)
        for method in METHODS
    }


def benchmark(scenario, seed):
    evoked, noise_cov, truth, labels = spike = draw(scenario, seed)
    found = {method: _localize(spike, method, len(labels)) for method in METHODS}
    count = len(mtc.separate_sources(evoked, noise_cov, method="stwv").time_courses)
    return {
        **{method: tpf(truth, patches.scores) for method, patches in found.items()},
        "Count right": count == len(labels),
        "STWV-DA, error (mm)": 1e3
        * simulation.localization_error(truth, found["stwv-da"].stc, head().forward),
    }


def components(scenario, seed):
    spike = draw(scenario, seed)
    return {
        f"{method}, {count}": tpf(spike[2], _localize(spike, method, count).scores)
        for method in ("stf-da", "stwv-da")
        for count in (1, 2, 3)
    }


def run(seeds):
    few = seeds[: -(-len(seeds) // 3)]
    show(
        "TPF at 0.2% FPF",
        {name: draws(benchmark, seeds, name).mean() for name in SCENARIOS},
    )
    show(
        "By vertices in one superficial patch",
        {
            size: draws(all_methods, few, "One superficial", size).mean()
            for size in (8, 20, 40, 80, 160, 320)
        },
    )
    show(
        "By number of components",
        {
            name: draws(components, few, name).mean()
            for name in ("One superficial", "Two distant")
        },
    )
