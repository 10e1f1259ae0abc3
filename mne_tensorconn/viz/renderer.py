"""Whether this machine can draw in 3D."""

import subprocess
import sys
from functools import cache

INSTALL_HINT = (
    "No 3D renderer was found. Use scene.save('scene.html'), which needs none. Or, on "
    "Debian or Ubuntu: apt-get install libegl1 libegl-mesa0 libgl1-mesa-dri"
)

_PROBE = """
import pyvista
plotter = pyvista.Plotter(off_screen=True)
plotter.add_mesh(pyvista.Cone())
plotter.screenshot()
"""


@cache
def can_render() -> bool:
    """Try in another process: without OpenGL, VTK crashes rather than raises."""
    try:
        done = subprocess.run(
            [sys.executable, "-c", _PROBE], capture_output=True, timeout=120
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return done.returncode == 0
