"""The figures that a report shows of any cortical source."""

import mne
import numpy as np

from ..inverse.patches import Patches
from ..viz.sources import plot_fit
from .page import Page

IN_DOUBT = (
    " A pale patch is in doubt: it shows the result of the fit, and is not a finding."
)


def as_fitted(evoked: mne.Evoked, patches: Patches) -> mne.Evoked:
    """Copy data on the channels of a fit, projected and against the average."""
    shown = evoked.copy().pick(patches.details["channels"]).apply_proj()
    if (is_eeg := np.equal(shown.get_channel_types(), "eeg")).any():
        shown.data[is_eeg] -= shown.data[is_eeg].mean(axis=0)
    return shown


def add_field(
    page: Page,
    title: str,
    info: mne.Info,
    patches: Patches,
    fields: list[np.ndarray],
    when: str,
) -> None:
    """Add a measured field beside its fit."""
    positions = np.array(patches.details["positions"], float)
    if np.isnan(positions).any():
        page.add_list(
            title, ["The field is not drawn, because sensor positions are missing."]
        )
        return
    measured, fitted = fields
    page.add_figure(
        title,
        plot_fit(measured, fitted, positions, np.array(info.get_channel_types())),
        f"The measured field {when}, beside the fitted one. A clear pattern in the "
        "residual indicates background activity, a missed source or an error in the "
        "head model.",
    )


def describe_choices(patches: Patches) -> list[str]:
    """Say what was settled before a fit."""
    details = patches.details
    lines = [
        f"The method was {patches.method}, on {len(details['channels'])} channels.",
        "The background was assumed to be white noise."
        if details["shrinkage"] is None
        else f"The noise covariance was shrunk by {details['shrinkage']:.0%} towards "
        "its diagonal.",
        f"The error of the head model is roughly {details['head_error']:.0%} of the "
        "field.",
        "Patches were kept off the medial wall wherever a cortical patch fits the data."
        if details["medial_wall_avoided"]
        else "With no atlas, patches could not be kept off the medial wall.",
    ]
    if span := details.get("baseline"):
        lines.append(f"The baseline lasted {span[1] - span[0]:.0f} s.")
    if details["discharges_removed"]:
        lines.append(
            "The noise covariance contained the spike's own topography, which was "
            "removed from it."
        )
    return lines
