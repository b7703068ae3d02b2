"""The `gsmar` command."""

import sys
import warnings
from typing import Any

import typer

import gsmar_pp as gs

from .commands import app
from .output import INTERRUPTED


def _print_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    warnings.showwarning = _print_warning
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        status = app(standalone_mode=False)
    except (gs.InputError, OSError, MemoryError) as error:
        print(f"Error: {str(error) or 'out of memory'}", file=sys.stderr)
        status = 2
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    except Exception as error:
        # Typer's usage errors come from Click or from its own copy of it, by version.
        if not hasattr(error, "format_message"):
            raise
        message = error.format_message()
        print(message if message.startswith("Usage") else f"Error: {message}", file=sys.stderr)
        status = 2
    sys.exit(status)
