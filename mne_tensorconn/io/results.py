"""Saving and reading results, in HDF5."""

from pathlib import Path

import h5py

from ..containers.building import windowed_container
from ..containers.kinds import Container
from ..support.checks import check_output
from .files import atomic_path
from .hdf5 import open_file, read_tree, write_tree
from .tensor_store import read_tensor_file


class Result:
    """What every result class can do."""

    def save(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Save to an HDF5 file that :func:`read_result` reads.

        Parameters
        ----------
        fname : path-like
            The file's name, by convention ending in ``.h5``.
        overwrite : bool
            Whether to replace an existing file.
        """
        path = check_output(fname, overwrite)
        with atomic_path(path) as scratch, h5py.File(scratch, "w") as file:
            write_tree(file, self)


def read_result(fname: str | Path) -> Result | Container:
    """Read a result that its ``save`` method wrote, or a tensor written to ``out``.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    result : object
        An instance of the class that was saved. A tensor is returned as an
        mne-connectivity container, whose data are a read-only memory map of the file.

    Examples
    --------
    >>> import mne_tensorconn as mtc
    >>> raw, _ = mtc.simulation.simulate_five_channels(n_samples=4096, rng=0)
    >>> mtc.fit_mvar(raw, order=3).save("model.h5")
    >>> mtc.read_result("model.h5").order
    3
    """
    with open_file(Path(fname).expanduser()) as file:
        if "values" in file:
            return windowed_container(*read_tensor_file(file))
        return read_tree(file)
