"""The role of each node in a directed graph."""

import numpy as np
import pandas as pd

from ..containers.arrows import read_arrows, senders
from ..containers.edges import check_strengths, read_edges, warn_if_one_sided
from ..containers.kinds import Container

#: Measures whose one value for a pair says which of the two leads.
_BALANCES = ("dpli", "phase-slope-index")


def node_roles(con: Container) -> pd.DataFrame:
    r"""Class channels as onset, propagation, sink or isolated.

    From a node's summed outgoing and incoming strengths,

    .. math:: \phi = (\mathrm{out} - \mathrm{in}) / (\mathrm{out} + \mathrm{in}).

    The threshold is half the mean :math:`|\phi|`. A node is ``"onset"`` if :math:`\phi`
    reaches it, ``"sink"`` if :math:`-\phi` does, and otherwise ``"propagation"``. A
    node with no edge is ``"isolated"``.

    In a network of :func:`seizure_networks`, an onset must also be one of the senders
    of its arrows, and a sink one of their receivers. With no arrows there is neither.

    The names describe the graph, not the patient: on real seizures, plain PDC can class
    the clinical onset zone as a sink. See :func:`rank_onset_channels`.

    Parameters
    ----------
    con : mne-connectivity container
        Directed, non-negative strengths, such as one of a decomposition's networks.
        Other axes are averaged, skipping NaN. Undirected measures and p-values are
        refused.

    Returns
    -------
    roles : pandas.DataFrame
        Indexed by channel, with columns ``outflow``, ``inflow``, ``phi`` and ``role``.

    References
    ----------
    Greige, Karfoul, Merlet and Le Bouquin Jeannès, Nonlinear causality inference using
    a robust ERR-based method in the context of epilepsy, Eqs. 19-21.
    """
    edges = read_edges(con)
    if not edges.directed:
        raise ValueError(
            "node_roles needs a directed measure, and con "
            f"({edges.method or 'unnamed'}) is undirected or symmetric: every inflow "
            "equals its outflow. Use PDC, DTF or ERR."
        )
    if edges.method in _BALANCES and edges.is_one_sided:
        raise ValueError(
            f"con holds {edges.method} for one direction of each pair, and so lacks "
            "the edges that run the other way. Compute it with indices in both "
            "directions."
        )
    check_strengths(edges, "node_roles")
    warn_if_one_sided(edges)
    table = roles_table(edges.to_matrix(edges.means(), fill=0.0), edges.names)
    if (arrows := read_arrows(edges.details, edges.names)) is not None:
        for role, own in (("onset", arrows), ("sink", arrows.T)):
            is_unshown = ~table.index.isin(senders(own, edges.names))
            table.loc[(table["role"] == role) & is_unshown, "role"] = "propagation"
    return table


def roles_table(matrix: np.ndarray, names: list[str]) -> pd.DataFrame:
    """Class the nodes of a [seed, target] matrix whose diagonal is zero."""
    outflow, inflow = matrix.sum(axis=1), matrix.sum(axis=0)
    total = outflow + inflow
    phi = (outflow - inflow) / np.where(total > 0, total, 1)
    # Rounding would otherwise class the nodes of a balanced graph.
    phi[np.abs(phi) < 1e-12] = 0
    decided = (np.abs(phi) >= np.abs(phi).mean() / 2) & (phi != 0)
    role = np.select(
        [total == 0, ~decided, phi > 0], ["isolated", "propagation", "onset"], "sink"
    )
    columns = {"outflow": outflow, "inflow": inflow, "phi": phi, "role": role}
    return pd.DataFrame(columns, index=pd.Index(names, name="channel"))
