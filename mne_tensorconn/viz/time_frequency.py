"""Single channels' power over time and frequency, against their baseline."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import mne
import numpy as np

from .style import START_COLOR, log_frequencies, new_figure, tidy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RANGE, _N_FREQS = (2.0, 250.0), 48  # Hz
_LIMIT = 25.0  # dB; fixed, so that all panels share one colour scale
_COLUMNS = 25  # per second, about what the figure can resolve


def plot_time_frequency(
    raw: mne.io.BaseRaw,
    names: Sequence[str],
    onset: float,
    baseline: Sequence[float],
    starts: Mapping[str, float],
) -> "Figure":
    """Draw Morlet power in decibels; the baseline and starts count from the onset."""
    sfreq = raw.info["sfreq"]
    top = min(_RANGE[1], 0.45 * sfreq, raw.info["lowpass"])
    freqs, decim = np.geomspace(_RANGE[0], top, _N_FREQS), max(int(sfreq / _COLUMNS), 1)
    data, times = raw.get_data(list(names)), raw.times[::decim] - onset
    # Mirrored ends keep the wavelets from seeing a step there, and fit the longest.
    margin = 2 * _COLUMNS
    data = np.pad(
        data - data.mean(axis=1, keepdims=True),
        [(0, 0), (margin * decim,) * 2],
        "reflect",
    )
    power = mne.time_frequency.tfr_array_morlet(
        data[None],
        sfreq,
        freqs,
        np.clip(freqs / 2, 3, 20),
        output="power",
        decim=decim,
        verbose="error",
    )[0, ..., margin:-margin]
    resting = times <= max(baseline[1], times[0] + 1)
    decibels = 10 * np.log10(power / power[..., resting].mean(axis=2, keepdims=True))
    figure = new_figure(11, 0.7 + 1.5 * len(names))
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name, values in zip(panels, names, decibels, strict=True):
        mesh = axes.pcolormesh(
            times, freqs, values, cmap="RdBu_r", vmin=-_LIMIT, vmax=_LIMIT
        )
        axes.axvline(0, color="black", linestyle="--", linewidth=1)
        axes.axvline(starts[name], color=START_COLOR, linewidth=2)
        log_frequencies(axes, "y", freqs)
        tidy(axes, "Time (s)" * (axes is panels[-1]), "Hz")
        axes.set_title(name, loc="left", fontsize=9, pad=2, parse_math=False)
        axes.tick_params(labelsize=8)
    bar = figure.colorbar(mesh, ax=panels, shrink=0.6, aspect=15, pad=0.01)
    bar.set_label("Power relative to baseline (dB)")
    return figure
