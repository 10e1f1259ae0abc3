"""The disks of a source model, kept from one call to the next."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from ..anatomy.disks import disk_table
from ..anatomy.mesh import Mesh
from ..numerics.disk_fit import disk_grid
from ..numerics.disk_scan import best_disk_scores, disk_match, disk_norms, pooled_scores
from ..numerics.patch_prior import Lattice, make_lattice

POOLINGS = ("likelihood", "best")

_CACHE_BYTES = 300e6
_cache: OrderedDict[bytes, Any] = OrderedDict()
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class DiskSearch:
    """A whitened gain, the table of its disks, and their squared norms."""

    gain: np.ndarray
    table: np.ndarray
    norms: np.ndarray

    def match(self, topography: np.ndarray) -> np.ndarray:
        """Compute each disk's squared cosine with a whitened topography."""
        return disk_match(topography, self.gain, self.table, self.norms)

    def scores(self, metric: np.ndarray, pooling: str) -> np.ndarray:
        """Pool a metric of the disks into a score for each vertex."""
        if pooling == "best":
            return best_disk_scores(metric, self.table)
        return pooled_scores(metric, self.table, len(self.gain))


def _mesh_disks(mesh: Mesh, max_area_cm2: float) -> tuple[np.ndarray, bytes]:
    """Return a mesh's table of disks, and the key that it is kept under."""
    area = max_area_cm2 * 1e-4
    key = _digest(
        mesh.points, mesh.triangles, mesh.areas, np.array([mesh.n_sources, area])
    )
    return _cached(key, lambda: disk_table(mesh, area)), key


def disk_search(mesh: Mesh, gain: np.ndarray, max_area_cm2: float) -> DiskSearch:
    """Prepare the search over a mesh's disks."""
    table, key = _mesh_disks(mesh, max_area_cm2)
    return DiskSearch(
        gain, table, _cached(key + _digest(gain), lambda: disk_norms(gain, table))
    )


def joint_tables(mesh: Mesh, max_area_cm2: float) -> tuple[Lattice, sparse.csr_array]:
    """Prepare the lattice that the joint fit walks on, and the disks it starts from."""
    (table, key), areas = _mesh_disks(mesh, max_area_cm2), mesh.areas[: mesh.n_sources]
    return (
        _cached(
            key + b"lattice", lambda: make_lattice(mesh.edges, mesh.triangles, areas)
        ),
        _cached(key + b"grid", lambda: disk_grid(table, areas)),
    )


def _digest(*arrays: np.ndarray) -> bytes:
    digest = hashlib.sha1(usedforsecurity=False)
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.digest()


def _cached(key: bytes, compute: Callable[[], _Value]) -> _Value:
    value = _cache.pop(key, None)
    _cache[key] = value = compute() if value is None else value
    while len(_cache) > 3 and sum(map(_size, list(_cache.values()))) > _CACHE_BYTES:
        _cache.popitem(last=False)
    return value


def _size(value: Any) -> int:
    parts = [value] if isinstance(value, np.ndarray) else vars(value).values()
    return sum(getattr(part, "nbytes", 0) for part in parts)
