from mne_tensorconn.inverse.warm_up import compile_loops
from mne_tensorconn.numerics.joint.cortex import _soft_disk
from mne_tensorconn.numerics.joint.free_form import flip_vertices


def test_it_compiles_the_loops_that_a_real_fit_runs(found):
    loops = _soft_disk, flip_vertices
    needed = [list(loop.signatures) for loop in loops]
    compile_loops()
    assert all(needed)
    assert [loop.signatures for loop in loops] == needed
