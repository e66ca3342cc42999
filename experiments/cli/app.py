"""The list of commands, and how failures reach the user."""

import atexit
import gc
import os
import sys
import warnings
from importlib import import_module
from typing import Any

import typer

from experiments.cli.groups import printing
from experiments.cli.help import FIRST_STEPS, JOBS, ByJob, examples
from twin.core.errors import InputError, TwinError, TwinWarning
from twin.core.progress import show_progress
from twin.core.usercode import blame

# Importing and tracing make millions of objects that stay; Python's usual 700 wastes seconds on them.
_GC_ALLOCATIONS = 100_000

COMMANDS = tuple(name for names in JOBS.values() for name in names)


def build() -> typer.Typer:
    app = typer.Typer(
        help="Digital twins of wearable sweat, pulse and stress sensors.",
        epilog=FIRST_STEPS,
        cls=ByJob,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in COMMANDS:
        command = printing(import_module(f"experiments.cli.{name}").command)
        app.command(name, epilog=examples(name))(command)
    return app


def _show_warning(message: Any, category: type[Warning], *where: Any) -> None:
    if issubclass(category, TwinWarning) or os.environ.get("TWIN_DEBUG"):
        print(f"warning: {message}", file=sys.stderr)


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, TwinError):
        return str(error), 2 if isinstance(error, InputError) else 1
    if own := blame(error):
        return own, 2
    if isinstance(error, OSError):
        return ": ".join(str(part) for part in (error.filename, error.strerror or error) if part), 1
    return f"unexpected {type(error).__name__}: {error} (set TWIN_DEBUG=1 for the traceback)", 1


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: 0 for success, 2 for bad input or usage, 1 otherwise."""
    show_progress()
    gc.set_threshold(_GC_ALLOCATIONS)
    atexit.register(gc.freeze)  # Nor need they be searched for garbage at exit.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning  # type: ignore[assignment]
            build()(arguments, prog_name="twin")
    except Exception as error:
        if os.environ.get("TWIN_DEBUG"):
            raise
        message, status = _explain(error)
        print(f"error: {message}", file=sys.stderr)
        sys.exit(status)
    finally:
        show_progress(False)
