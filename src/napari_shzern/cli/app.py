"""The list of commands, and the one place where an error becomes a sentence and an exit code."""

import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Annotated

import typer

from napari_shzern import files
from napari_shzern.cli import wildcards
from napari_shzern.cli.output import report_error
from napari_shzern.problems import ShzernError

# The command NAME is the function NAME of the module cli/NAME.py. Its summary stands here, so
# that listing the commands loads none of them.
COMMANDS = {
    "demo": "Open napari on a simulated measurement.",
    "devices": "List the OpenCL devices, and the one chosen.",
    "spots": "Find the spots, the lattice and the pupil of a frame.",
    "measure": "Measure the wavefront of each frame.",
    "calibrate": "Find the pupil or the focal length, and save a calibration.",
    "slm": "Write the phase pattern for a spatial light modulator.",
    "paper": "Reproduce the paper's figures on the simulator.",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit code: 1 for bad input, 2 for bad usage."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None and sys.platform == "win32":
        words = wildcards.expand(words)
    _prepare_streams()
    try:
        code = _run(words or ["--help"])
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError as error:
        if error.filename is not None:
            report_error(f"Cannot use {error.filename}: {files.cause_of(error)}.")
        # Our files have their own errors, and a reader that has seen enough is no error.
        elif not isinstance(error, BrokenPipeError):
            report_error(f"Cannot write to standard output: {files.cause_of(error)}.")
        _discard_output()
        return 1
    return code


def _run(words: list[str]) -> int:
    try:
        return int(_build_app(words)(words, prog_name="shzern", standalone_mode=False) or 0)
    except ShzernError as error:
        report_error(error)
    except MemoryError:
        report_error("There is not enough memory for this; crop or bin the frames.")
    except typer.TyperException as error:
        report_error(error.format_message())
        return error.exit_code
    except typer.Abort:
        report_error("Stopped.")
    return 1


def _discard_output() -> None:
    """Python would try once more on leaving, and print a traceback."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError, ValueError), Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())


def _build_app(words: list[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_shzern)
    wanted = next((word for word in words if not word.startswith("-")), None)
    for name, summary in COMMANDS.items():
        if name == wanted:
            app.command(name)(getattr(importlib.import_module(f"{__package__}.{name}"), name))
        else:
            app.command(name, short_help=summary)(lambda: None)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"shzern {metadata.version('napari-shzern')}")
        raise typer.Exit


def _shzern(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Shack-Hartmann wavefront sensing and SLM patterns."""


def _prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console lacks λ, and many a file name
            stream.reconfigure(errors="backslashreplace")
    # These log what they find wrong in a file, which our own sentence already says.
    for library in ("tifffile", "imagecodecs"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
