"""`othereyes pair`."""

import click


@click.command()
def pair() -> None:
    """Not built yet."""
