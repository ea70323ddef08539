import importlib.util

import click

from stochbeds.errors import InputError


@click.command("app")
@click.argument("source", metavar="[SCENARIO]", default="clinic")
@click.option(
    "--port", type=click.IntRange(0, 65535), help="0 takes any free one.  [default: 8350, if free]"
)
@click.option("--no-browser", is_flag=True, help="Print the address without opening it.")
def command(source: str, port: int | None, no_browser: bool) -> None:
    """Open the interactive page, in English or Spanish, on this computer only.

    SCENARIO is the one it starts with: a built-in's name (clinic by default) or a TOML file.
    """
    if importlib.util.find_spec("shiny") is None:
        raise InputError('The page needs Shiny. Install it with: pip install "stochbeds[app]"')
    from stochbeds import load
    from stochbeds.app.serve import serve

    def announce(address: str) -> None:
        click.echo(f"The page is at {address} (Ctrl-C stops it).")

    serve(load(source), port, not no_browser, announce)
