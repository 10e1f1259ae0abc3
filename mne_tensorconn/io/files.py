"""Writing a file so that no reader ever sees half of it."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path, and move what is written there to ``path`` on success."""
    scratch = Path(tempfile.mkdtemp(dir=path.parent, prefix=".writing-"))
    try:
        yield scratch / path.name
        try:
            (scratch / path.name).replace(path)
        except OSError:
            if not path.is_dir():  # else another process has built the same folder
                raise
    finally:
        shutil.rmtree(scratch)
