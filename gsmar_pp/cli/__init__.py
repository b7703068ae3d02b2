"""The `gsmar` command."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer

import gsmar_pp as gs
from gsmar_pp.cli import commands, dynamics, identification, responses, studies
from gsmar_pp.cli.options import with_groups
from gsmar_pp.cli.output import INTERRUPTED


def _version(wanted: bool) -> None:
    if wanted:
        print(f"gsmar {gs.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_version)
    ] = False,
) -> None:
    """Gaussian and Student's t mixture autoregressions.

    \b
    Example:
      gsmar demo --report demo.html
    """


app = typer.Typer(
    callback=_root,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    commands.fit,
    studies.select,
    dynamics.forecast,
    identification.identify,
    responses.girf,
    dynamics.decompose,
    commands.sample,
    studies.backtest,
    commands.report,
    commands.demo,
):
    app.command()(with_groups(_command))


def _print_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main() -> None:
    """Wrong input and a full disk or memory give one line. A fault of ours keeps its traceback."""
    os.environ["MPLBACKEND"] = "agg"  # plots go to files, never to a window
    warnings.showwarning = _print_warning
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        status = app(standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has had enough, as head does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except (gs.InputError, OSError, MemoryError) as error:
        print(f"Error: {str(error) or 'out of memory'}", file=sys.stderr)
        status = 2
    except (KeyboardInterrupt, typer.Abort) as error:
        # Typer takes any EOFError for a closed prompt, and these commands have no prompts.
        if isinstance(error.__cause__, EOFError):
            raise error.__cause__ from None
        status = INTERRUPTED
    except Exception as error:
        # Typer's usage errors come from Click or from its own copy of it, by version.
        if not hasattr(error, "format_message"):
            raise
        message = error.format_message()
        print(message if message.startswith("Usage") else f"Error: {message}", file=sys.stderr)
        status = 2
    sys.exit(status)
