"""The ``mne-tensorconn`` command."""

import gc
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import count
from pathlib import Path

from ..reports.progress import step
from .arguments import make_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = make_parser().parse_args(argv)
    try:
        _run(options)
    except (ValueError, TypeError, OSError, MemoryError, RuntimeError) as error:
        if options.verbose:
            raise
        print("mne-tensorconn: error:", _in_options(str(error)), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _run(options: Namespace) -> None:
    # Imported here, so that help and a mistyped option answer at once.
    with step("Loading MNE", terminal_only=True), _no_collection():
        import matplotlib
        import mne

        from ..support.messages import collect_warnings

        matplotlib.use("agg")  # figures go into the report, never onto a screen
        module = import_module(f".{options.command}", __package__)
    output = _check_outputs(options)
    with (
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("info" if options.verbose else "error"),
        collect_warnings() as ours,
    ):
        page = getattr(module, f"{options.command}_report")(options)
    doubts = list(
        dict.fromkeys(map(_in_options, [*ours, *(str(x.message) for x in caught)]))
    )
    page.save(output, doubts)
    for doubt in doubts:
        print("Warning:", doubt, file=sys.stderr)
    text = "\n".join([*page.notes, *page.findings, f"Report: {output.resolve()}"])
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


@contextmanager
def _no_collection() -> Iterator[None]:
    """Spare the collector from searching, now and later, all that imports make."""
    is_first = "mne" not in sys.modules
    gc.disable()
    try:
        yield
    finally:
        if is_first:
            gc.freeze()
        gc.enable()


def _in_options(message: str) -> str:
    """Put a message on one line, with options in place of a script's arguments."""
    text = re.sub(r"`([a-z_]+)`", lambda x: "--" + x[1].replace("_", "-"), message)
    return " ".join(text.replace("info['bads']", "--exclude").split())


def _check_outputs(options: Namespace) -> Path:
    """Refuse now what could not be written after the work, and name the report."""
    from ..support.checks import check_output

    names = (
        f"mne-tensorconn-{options.command}{f'-{k}' * (k > 1)}.html" for k in count(1)
    )
    output = options.output or next(
        path for path in map(Path, names) if not path.exists()
    )
    if output.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"The report's name must end in .html; got {output}.")
    if options.table and options.table.suffix.lower() not in (".csv", ".tsv"):
        raise ValueError(f"--table must end in .csv or .tsv; got {options.table}.")
    for path in filter(None, (output, options.table)):
        if path.is_file() and not options.overwrite:
            raise FileExistsError(f"{path} exists. Add --overwrite to replace it.")
        check_output(path, overwrite=True)
    return output
