"""`stochbeds fit`: parameters from observed series."""

from pathlib import Path
from typing import Any

import click

from stochbeds.cli import options
from stochbeds.cli.table_options import column_option, read_table, table_keywords, table_options
from stochbeds.errors import InputError, shorten


@click.command("fit")
@click.argument("source", metavar="SCENARIO")
@click.argument("file")
@click.option(
    "--series", multiple=True, required=True, metavar="NAME[=COLUMN]",
    help="The scenario's series that the file holds, like icu or icu=UCI. Repeatable.",
)  # fmt: skip
@click.option(
    "--free", multiple=True, required=True, metavar="NAME[=LOW:HIGH]",
    help="A parameter to fit, with or without bounds. Repeatable.",
)  # fmt: skip
@click.option("--since", metavar="DATE", help="The first date or day number to use.")
@click.option("--until", metavar="DATE", help="The last date or day number to use.")
@click.option(
    "--loss", type=click.Choice(["squares", "counts"], case_sensitive=False), default="squares",
    show_default=True, help="Least squares, or a negative binomial likelihood.",
)  # fmt: skip
@click.option(
    "--bootstrap", is_flag=True, help="Let the intervals cover the epidemic's own chance."
)
@click.option("--draws", type=int, default=400, show_default=True, help="Refits for the intervals.")
@options.seed_option
@click.option("--workers", type=int, help="Threads.  [default: all usable cores]")
@options.scenario_options
@column_option
@table_options
@options.output_options
def command(
    source: str, file: str, out: Path | None, as_json: bool, language: str, **given: Any
) -> None:
    """Fit a scenario's parameters to daily series in a CSV or Excel FILE.

    The results folder holds scenario.toml, which carries the fit's uncertainty into `run`.
    """
    scenario = options.open_scenario(source, given)
    free = {name: _bounds(name, text) for name, text in _pairs("--free", given.pop("free")).items()}
    columns, column = _pairs("--series", given.pop("series")), given.pop("column")
    if column and (len(columns) > 1 or any(columns.values())):
        raise InputError("--column goes with one plain --series. Write --series NAME=COLUMN.")
    keywords = table_keywords(given)
    data = {
        name: read_table(
            file, column or own or _column(file, name, len(columns), keywords), keywords
        )
        for name, own in columns.items()
    }
    from stochbeds.api.fit import FILES, fit

    folder = options.results_folder(out, as_json, f"{scenario.name}-fit", "fit", FILES)
    options.finish(
        fit(scenario, data, free=free, progress=True, **given), folder, as_json, language
    )


def _pairs(flag: str, texts: tuple[str, ...]) -> dict[str, str | None]:
    pairs: dict[str, str | None] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        for one in [name] if equals else map(str.strip, name.split(",")):
            if one in pairs:
                raise InputError(f'{flag} names "{shorten(one)}" twice. Keep one.')
            pairs[one] = value if equals else None
    return pairs


def _bounds(name: str, text: str | None) -> tuple[Any, ...] | None:
    def read(end: str) -> Any:
        try:
            return float(end)
        except ValueError:
            return options.read_value(end)

    if text is not None and text.count(":") != 1:
        raise InputError(
            f'--free takes NAME or NAME=LOW:HIGH, like --free r0=1:4, but got "{shorten(name)}='
            f'{shorten(text)}". To change a value without fitting it, use --set.'
        )
    return None if text is None else tuple(map(read, text.split(":")))


def _column(file: str, series: str, count: int, keywords: dict[str, Any]) -> str | None:
    """The column with the series' own name; for a single series, else the file's only one."""
    from stochbeds.tables.names import plain
    from stochbeds.tables.series import read_series

    try:
        named = plain(read_series(file, column=series, **keywords).name) == plain(series)
    except InputError:
        named = False
    return series if named or count > 1 else None
