from .contacts import add_network_to_brain, plot_network_3d
from .cortex import plot_patch_errors, plot_source_map
from .graph import plot_graph
from .grid import plot_connectivity_grid
from .onset import plot_onset_ranking
from .scene import Scene
from .sources import plot_roc
from .traces import plot_rise

__all__ = [
    "Scene",
    "add_network_to_brain",
    "plot_connectivity_grid",
    "plot_graph",
    "plot_network_3d",
    "plot_onset_ranking",
    "plot_patch_errors",
    "plot_rise",
    "plot_roc",
    "plot_source_map",
]
