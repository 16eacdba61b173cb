"""`othereyes record`."""

import click


@click.command()
def record() -> None:
    """Not built yet."""
