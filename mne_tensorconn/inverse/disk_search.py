"""The disks of a source model, cached between calls."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ..anatomy.disks import disk_table
from ..anatomy.mesh import Mesh
from ..numerics.sources.disk_scan import DiskScan, disk_norms, split_table
from ..support.workers import map_threads

#: Ways from a metric of the disks to a score for each vertex.
POOLINGS = {"likelihood": DiskScan.pooled_scores, "best": DiskScan.best_scores}

_CACHE_BYTES = 300e6
_cache: OrderedDict[bytes, Any] = OrderedDict()
_Value = TypeVar("_Value")


def disk_search(mesh: Mesh, gain: np.ndarray, max_area_cm2: float) -> DiskScan:
    """Prepare the search over a mesh's disks, for a whitened gain."""
    key = _mesh_key(mesh, max_area_cm2)
    tables = _cached(
        key + b"blocks", lambda: split_table(disk_table(mesh, max_area_cm2 * 1e-4))
    )
    # An irregular combination of its rows identifies the gain, and is quick to hash.
    mixture = np.sin(np.arange(1, len(gain) + 1) ** 2.0) @ gain
    norms = _cached(
        key + _digest(mixture), lambda: disk_norms(gain, tables, map_threads)
    )
    return DiskScan(gain, tables, norms)


def _mesh_key(mesh: Mesh, max_area_cm2: float) -> bytes:
    sizes = np.array([mesh.n_sources, max_area_cm2])
    return _digest(mesh.points, mesh.triangles, mesh.areas, sizes)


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
    if isinstance(value, list):
        return sum(map(_size, value))
    return value.nbytes
