from typing import Any

import click

from stochbeds.cli import options


@click.command("show")
@click.argument("source", metavar="SCENARIO")
@options.scenario_options
@click.option("--json", "as_json", is_flag=True, help="Print the same as JSON.")
def command(source: str, as_json: bool, **given: Any) -> None:
    """Print a scenario's parameters, flows, schedule and R0."""
    from stochbeds import describe, files
    from stochbeds.views.listing import description_text

    found = describe(options.adjusted(source, options.take_scenario_options(given)))
    click.echo(files.json_text(found).rstrip() if as_json else description_text(found))
