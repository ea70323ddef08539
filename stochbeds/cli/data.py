"""`stochbeds data`: show what is read from a table."""

from typing import Any

import click

from stochbeds.cli.table_options import column_option, read_table, table_keywords, table_options


@click.command("data")
@click.argument("file")
@column_option
@table_options
def command(file: str, column: str | None, **options: Any) -> None:
    """Show the daily series that is read from a CSV or Excel FILE.

    Prints date,value in date order, without the missing days. How the file was read goes to
    standard error.
    """
    from stochbeds.tables.series import series_csv

    click.echo(series_csv(read_table(file, column, table_keywords(options))), nl=False)
