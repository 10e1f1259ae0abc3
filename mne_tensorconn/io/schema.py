"""What a file stores of each class: the format, apart from the code's own names.

The keys of `RECORDS` and the names in ``stored`` are in users' files, and never change.
If a class moves or an attribute is renamed, only ``place`` or ``renamed`` follows it.
"""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Record:
    """A class's place in the package, its stored fields, and their new names."""

    place: str
    stored: str
    renamed: dict[str, str] = field(default_factory=dict)

    def take_apart(self, value: object) -> dict[str, Any]:
        """Read an instance's attributes, under their stored names."""
        names = self.stored.split()
        return {name: getattr(value, self.renamed.get(name, name)) for name in names}

    def build(self, **parts: Any) -> Any:
        """Make an instance from what was stored."""
        module, name = f"mne_tensorconn.{self.place}".rsplit(".", 1)
        return getattr(import_module(module), name)(
            **{self.renamed.get(key, key): parts[key] for key in self.stored.split()}
        )


RECORDS = {
    "MVARModel": Record(
        "connectivity.mvar.MVARModel",
        "coefficients noise_cov names criterion roots whiteness samples_per_unknown "
        "details",
    ),
    "NARXModel": Record(
        "connectivity.narx.NARXModel",
        "terms connectivity names means intercepts variables details",
    ),
    "CPVARModel": Record(
        "connectivity.cp_var_model.CPVARModel",
        "senders receivers lag_profiles connectivity core_consistency converged "
        "details",
    ),
    "NetworkDecomposition": Record(
        "networks.decomposition.NetworkDecomposition",
        "networks scores temporal spectral epoch_weights times freqs "
        "explained_variance converged method details",
    ),
    "DecompositionAssessment": Record(
        "networks.assessment.DecompositionAssessment",
        "similarities core_consistency collinearity rank_path resampling",
    ),
    "EdgeReduction": Record(
        "networks.reduction.EdgeReduction",
        "features pairs profiles times names method details",
    ),
    "MultiplexNetwork": Record(
        "networks.multiplex.MultiplexNetwork", "labels layers temporal times details"
    ),
    "SpikeTensor": Record(
        "inverse.components.SpikeTensor", "data names times freqs wave_vectors"
    ),
    "SeparatedSources": Record(
        "inverse.components.SeparatedSources",
        "topographies time_courses names times details",
    ),
    "Patches": Record(
        "inverse.patches.Patches",
        "labels areas_cm2 label_sources area_intervals_cm2 time_courses stc scores "
        "residual method mesh details",
    ),
    "Mesh": Record(
        "anatomy.mesh.Mesh", "points triangles hemis vertno areas n_sources subject"
    ),
}


def stored_name(value: object) -> str | None:
    """Find the name under which an instance of one of our classes is stored."""
    places = {f"{each.__module__}.{each.__name__}" for each in type(value).__mro__}
    names = (k for k, v in RECORDS.items() if f"mne_tensorconn.{v.place}" in places)
    return next(names, None)
