"""`othereyes display`."""

import click


@click.command()
def display() -> None:
    """Not built yet."""
