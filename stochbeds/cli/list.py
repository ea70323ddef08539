import click


@click.command("list")
def command() -> None:
    """List the built-in scenarios."""
    from stochbeds import builtins, load
    from stochbeds.views.listing import columns

    click.echo(columns(((name, load(name).description) for name in builtins()), indent=""))
