"""`othereyes view` and `othereyes demo`."""

from typing import Any

import click

from othereyes.cli import options

_DEMO_SOURCE = "virtual:doorway"
_DEMO_AGE = 75.0
_PUPIL_REMOTE = "127.0.0.1:50020"

_port = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="The page's port. The default is 8555, or a free one if that is taken.",
)
_no_browser = click.option("--no-browser", is_flag=True, help="Print the page's address, but do not open it.")
_pupil = click.option(
    "--pupil",
    is_flag=False,
    flag_value=_PUPIL_REMOTE,
    metavar="[HOST:PORT]",
    help=f"Steer the gaze with a Pupil Core eye tracker. Pupil Capture is at {_PUPIL_REMOTE} by default.",
)


@click.command()
@click.argument("address", required=False)
@_port
@_no_browser
@_pupil
def view(address: str | None, port: int | None, no_browser: bool, pupil: str | None) -> None:
    """Watch and control a device in a web browser.

    ADDRESS is where `othereyes serve` listens. The default is tcp://127.0.0.1:5555.
    """
    from othereyes.cli.logs import start_log
    from othereyes.stream.wire import DEFAULT_ADDRESS
    from othereyes_host.viewer.running import listen, run_viewer

    start_log()
    with listen(port) as listener:
        run_viewer(address or DEFAULT_ADDRESS, listener, open_browser=not no_browser, pupil=pupil)


@click.command()
@options.source
@options.age
@options.observer
@options.operator
@options.operator_options
@options.speed
@options.scale
@options.fov
@_port
@_no_browser
@_pupil
def demo(port: int | None, no_browser: bool, pupil: str | None, **overrides: Any) -> None:
    """Try it with no camera: a virtual camera, the device and the viewer in one go.

    Unless told otherwise, it shows virtual:doorway at age 75.
    """
    from othereyes.cli.logs import start_log
    from othereyes_host.demo import run_demo
    from othereyes_host.viewer.running import listen

    start_log()
    overrides["source"] = overrides["source"] or _DEMO_SOURCE
    if overrides["age"] is None and overrides["observer"] is None:
        overrides["age"] = _DEMO_AGE
    with listen(port) as listener:
        run_demo(overrides, listener, open_browser=not no_browser, pupil=pupil)
