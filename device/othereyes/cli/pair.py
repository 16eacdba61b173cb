"""`othereyes pair`."""

import sys
from pathlib import Path

import click

from othereyes.errors import InputError

_MOST_CODE_BYTES = 1 << 16
_CHECK_S = 4.0

_keys = click.option(
    "--keys",
    metavar="FOLDER",
    type=click.Path(path_type=Path),
    help="The folder of keys, if the service's settings name one.",
)


@click.group(invoke_without_command=True)
@click.pass_context
def pair(context: click.Context) -> None:
    """Let another machine watch and control a device.

    A device answers other machines only if they are paired with it, and encrypts all that it sends them.
    Programs on the device itself need no pairing.

    \b
    1. On the device:   othereyes pair add laptop      (on a Pi, with sudo)
    2. On the laptop:   othereyes pair join pi.local   and paste the code from step 1
    3. On the laptop:   othereyes view pi.local

    The device must listen on the network: `othereyes serve --bind 0.0.0.0`, or on a Pi bind = "0.0.0.0" in
    /etc/othereyes/othereyes.toml.
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def _device_folder(chosen: Path | None) -> Path:
    from othereyes.stream import pairing

    folder = chosen or pairing.device_folder()
    if not chosen and folder != pairing.SERVICE_FOLDER and pairing.service_is_installed():
        click.echo("Note: these are your own keys. For those of the installed service, use sudo.", err=True)
    return folder


@pair.command()
@click.argument("name")
@_keys
def add(name: str, keys: Path | None) -> None:
    """On the device: admit a client, and print its code.

    NAME is yours to choose, such as laptop. Only the code goes to standard output.
    """
    import socket

    from othereyes.stream import pairing

    code = pairing.add(_device_folder(keys), name)
    host = socket.gethostname().partition(".")[0]
    click.echo(
        f"Added {name}. On that machine, run this (or put this device's IP address in it):\n\n"
        f"    othereyes pair join {host}.local\n\n"
        "and paste the code below. It is shown only now. Whoever has it can watch, so keep it private.\n",
        err=True,
    )
    click.echo(code)


@pair.command()
@click.argument("address")
def join(address: str) -> None:
    """On the client: keep the code, and try the device.

    ADDRESS is the device's, such as pi.local. The code is asked for, or read from a pipe or a file, so that
    it stays out of the shell's history.
    """
    from othereyes.stream import pairing
    from othereyes.stream.address import endpoint, is_local
    from othereyes.stream.client import connect
    from othereyes.text import decode_text

    if address.lower().startswith("oe1-") and len(address) > 64:
        raise InputError("Give the device's address here, such as pi.local. The code is asked for next.")
    if is_local(endpoint(address)):
        raise InputError(f"{address} is this machine, which needs no pairing. Give the device's address.")
    if sys.stdin.isatty():
        code = click.prompt("Paste the code from `othereyes pair add`", err=True)
    else:
        data = sys.stdin.buffer.read(_MOST_CODE_BYTES)
        code = decode_text(data, "The code", _MOST_CODE_BYTES, "latin-1")
    pairing.join(pairing.own_folder(), address, code)
    with connect(address) as device:
        try:
            device.describe(_CHECK_S)
        except InputError:
            raise
        except TimeoutError:
            click.echo(
                f"The code is kept, but nothing answers at {address} yet. Check the address, and that the "
                "device listens on the network (`othereyes pair --help`). Then run:"
            )
        else:
            click.echo("Paired. To watch, run:")
    click.echo(f"\n    othereyes view {address}")


@pair.command("list")
@_keys
def list_(keys: Path | None) -> None:
    """Show this device's clients, and the devices joined."""
    from othereyes.stream import pairing

    folder = _device_folder(keys)
    clients, problems = pairing.clients(folder)
    tickets, more_problems = pairing.tickets(pairing.own_folder())
    if clients:
        click.echo(f"Clients that may connect to this device, from {folder}:")
    for name, client in clients.items():
        click.echo(f"  {name:20} paired {client.paired}")
    if tickets:
        click.echo(f"Devices that this machine has joined, from {pairing.own_folder()}:")
    for ticket in tickets:
        click.echo(f"  {ticket.address}")
    if not clients and not tickets:
        click.echo("Nothing is paired. `othereyes pair` shows how.")
    for problem in problems + more_problems:
        click.echo(f"Note: {problem}", err=True)


@pair.command()
@click.argument("name")
@_keys
def revoke(name: str, keys: Path | None) -> None:
    """On the device: shut a client out, even one that is watching."""
    from othereyes.stream import pairing

    pairing.revoke(_device_folder(keys), name)
    click.echo(f"Revoked {name}. A running device shuts it out within a second.")


@pair.command()
@click.argument("address")
def forget(address: str) -> None:
    """On the client: delete the key for a device."""
    from othereyes.stream import pairing

    pairing.forget(pairing.own_folder(), address)
    click.echo(f"Forgot {address}. The device lists this machine until `othereyes pair revoke` is run there.")
