"""The `stochbeds` command: finds subcommands and turns mistakes into one message."""

import gc
import importlib
import logging
import os
import sys
import warnings
from typing import Any

import click

from stochbeds.errors import InputError, InputWarning, shorten, suggest
from stochbeds.version import __version__

# Each command is `command` in the module of its name, which imports nothing heavy at the top.
COMMANDS = (
    "run", "list", "show", "new", "plan", "sweep", "compare", "sensitivity",
    "data", "fit", "forecast", "backtest", "app",
)  # fmt: skip


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f'There is no command "{shorten(cmd_name)}". {suggest(cmd_name, COMMANDS)}')
        command: click.Command = importlib.import_module(f"stochbeds.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                _print_warnings_once()
                return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("Stopped.", err=True)
            sys.stdout.flush()
            os._exit(130)  # files are cleaned up by now; a thread that is compiling need not finish


def _print_warnings_once() -> None:
    seen: set[str] = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = show


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="stochbeds")
def main() -> None:
    """How likely you are to run out of ward and ICU beds, when, and how many you need.

    Start with: stochbeds run bogota
    """
    log = logging.getLogger("stochbeds")
    log.setLevel(logging.INFO)
    log.handlers = [logging.StreamHandler()]


def start() -> None:
    """The program's entry: `main`, with settings that suit a process of our own."""
    # Our matrices are tiny, and BLAS's idle threads would spin against the simulation's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a million lasting objects. Searching them for garbage costs a tenth of a run.
    gc.set_threshold(100_000)
    try:
        main(prog_name="stochbeds")
    finally:
        gc.freeze()
