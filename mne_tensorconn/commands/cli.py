"""The ``mne-tensorconn`` command."""

import gc
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import count
from pathlib import Path

from ..reports.doubts import gather_doubts, in_options
from ..reports.progress import step
from .arguments import make_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    options = make_parser().parse_args(argv)
    try:
        return _run(options)
    except (ValueError, TypeError, OSError, MemoryError, RuntimeError) as error:
        if options.verbose:
            raise
        print("mne-tensorconn: error:", in_options(str(error)), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _run(options: Namespace) -> int:
    # Imported here, so that help and a mistyped option answer at once.
    with step("Loading MNE", terminal_only=True), _no_collection():
        import matplotlib

        matplotlib.use("agg")  # figures go into the report, never onto a screen
        module = import_module(f".{options.command}", __package__)
    report, doubts = getattr(module, f"{options.command}_report"), list[str]()
    gathering = gather_doubts("info" if options.verbose else "error", doubts)
    if options.command == "cohort":  # which writes a folder of reports by itself
        with gathering:
            lines, status = report(options)
    else:
        output = _check_outputs(options)
        with gathering:
            page = report(options)
        page.save(output, doubts)
        lines, status = [*page.notes, *page.findings, f"Report: {output.resolve()}"], 0
    for doubt in doubts:
        print("Warning:", doubt, file=sys.stderr)
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "replace").decode(encoding))
    return status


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
