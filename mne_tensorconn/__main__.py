"""The command line, as ``python -m mne_tensorconn``."""

import sys

from .commands.cli import main

if __name__ == "__main__":
    sys.exit(main())
