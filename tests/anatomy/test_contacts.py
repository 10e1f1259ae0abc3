from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_tensorconn import TensorConnWarning
from mne_tensorconn.anatomy.contacts import placed_contacts


def test_positions_in_an_unknown_frame_are_not_moved_unawares():
    details = {"positions": 0.05 * np.eye(3), "frame": "unknown"}

    def place(trans):
        return placed_contacts(list("abc"), details, None, trans, Path("fsaverage"))

    with pytest.raises(ValueError, match="trans='identity'") as error:
        place(None)
    assert "trans='fsaverage'" not in str(error.value)
    assert_allclose(place("identity"), details["positions"])
    with pytest.warns(TensorConnWarning, match="unknown"):
        assert np.abs(place("fsaverage") - details["positions"]).max() > 0.03
