from . import simulation, viz
from .anatomy.regions import contact_regions
from .anatomy.template import TemplateHead, make_template_head
from .cohort.run import run_cohort
from .connectivity.cp_var import fit_cp_var
from .connectivity.cp_var_model import CPVARModel
from .connectivity.direction import net_direction
from .connectivity.dtf import directed_transfer_function
from .connectivity.err import error_reduction_ratio
from .connectivity.masking import mask_edges
from .connectivity.mvar import MVARModel, fit_mvar
from .connectivity.narx import NARXModel, fit_narx
from .connectivity.pdc import partial_directed_coherence
from .connectivity.plv import phase_locking_value
from .connectivity.rise import coherent_rise
from .connectivity.significance import edge_significance
from .containers.details import get_details
from .imaging.seizure import localize_seizure
from .inverse.components import (
    SeparatedSources,
    SpikeTensor,
    separate_sources,
    spike_tensor,
)
from .inverse.counts import spike_count_map
from .inverse.exso import exso_music
from .inverse.joint_fit import joint_fit
from .inverse.localize import localize_patches
from .inverse.loreta import cloreta, sloreta
from .inverse.patches import Patches
from .inverse.stf import stf_da
from .inverse.stwv import stwv_da
from .io.results import read_result
from .markers.epileptogenicity import epileptogenicity_index
from .markers.fragility import neural_fragility
from .markers.ranking import rank_onset_channels
from .networks.assessment import DecompositionAssessment, assess_decomposition
from .networks.cpd import constrained_cpd
from .networks.decomposition import NetworkDecomposition
from .networks.hosmr import hosmr
from .networks.multiplex import MultiplexNetwork, multiplex_network
from .networks.reduction import EdgeReduction, reduce_edges
from .networks.roles import node_roles
from .networks.seizure import seizure_networks
from .recordings.seizures import read_seizures
from .recordings.spikes import align_spikes, average_spikes
from .support.messages import TensorConnWarning

__version__: str

__all__ = [
    "CPVARModel",
    "DecompositionAssessment",
    "EdgeReduction",
    "MVARModel",
    "MultiplexNetwork",
    "NARXModel",
    "NetworkDecomposition",
    "Patches",
    "SeparatedSources",
    "SpikeTensor",
    "TemplateHead",
    "TensorConnWarning",
    "align_spikes",
    "assess_decomposition",
    "average_spikes",
    "cloreta",
    "coherent_rise",
    "constrained_cpd",
    "contact_regions",
    "directed_transfer_function",
    "edge_significance",
    "epileptogenicity_index",
    "error_reduction_ratio",
    "exso_music",
    "fit_cp_var",
    "fit_mvar",
    "fit_narx",
    "get_details",
    "hosmr",
    "joint_fit",
    "localize_patches",
    "localize_seizure",
    "make_template_head",
    "mask_edges",
    "multiplex_network",
    "net_direction",
    "neural_fragility",
    "node_roles",
    "partial_directed_coherence",
    "phase_locking_value",
    "rank_onset_channels",
    "read_result",
    "read_seizures",
    "reduce_edges",
    "run_cohort",
    "seizure_networks",
    "separate_sources",
    "simulation",
    "sloreta",
    "spike_count_map",
    "spike_tensor",
    "stf_da",
    "stwv_da",
    "viz",
]
