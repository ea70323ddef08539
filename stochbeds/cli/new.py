from pathlib import Path

import click


@click.command("new")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--from",
    "source",
    default="town",
    show_default=True,
    metavar="SCENARIO",
    help="The scenario to start from.",
)
def command(file: Path, source: str) -> None:
    """Write a commented scenario file to start from."""
    from stochbeds import new

    new(file, source=source)
    click.echo(f"Wrote {file}. Edit it, then give it to `stochbeds run`.")
