from pathlib import Path
from typing import Any

import click

from stochbeds.cli import options


@click.command("run")
@click.argument("source", metavar="SCENARIO")
@options.scenario_options
@options.ensemble_options
@options.output_options
def command(source: str, out: Path | None, as_json: bool, language: str, **given: Any) -> None:
    """Give the risk of running out of beds, when, and how many are needed.

    SCENARIO is a built-in's name (see `stochbeds list`) or a TOML file.
    """
    scenario = options.open_scenario(source, given)
    from stochbeds import run
    from stochbeds.api.result import FILES

    folder = options.results_folder(out, as_json, scenario.name, "run", FILES)
    options.finish(run(scenario, progress=True, **given), folder, as_json, language)
