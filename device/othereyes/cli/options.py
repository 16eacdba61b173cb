"""Options that mean the same in every command."""

import click

OBSERVER_HELP = "A preset, such as age-70, cataract or glaucoma-severe; or an observer file."


def _named_values(
    ctx: click.Context, param: click.Parameter, given: tuple[str, ...]
) -> dict[str, str] | None:
    pairs = (text.partition("=") for text in given)
    return {name.strip(): value if equals else "on" for name, equals, value in pairs} or None


age = click.option("--age", type=float, metavar="YEARS", help="The observer's age, from 20 to 100.")
observer = click.option("--observer", metavar="NAME|FILE", help=OBSERVER_HELP)
operator = click.option(
    "--operator",
    metavar="NAME",
    help="The model: measured (the default), irawan, ward, ledda, artusi or vangorp.",
)
operator_options = click.option(
    "--option",
    "options",
    multiple=True,
    callback=_named_values,
    metavar="NAME=VALUE",
    help="An option of the operator, such as glare=off or flare=on. Repeat it for more.",
)
scale = click.option(
    "--scale",
    type=float,
    metavar="FACTOR",
    help="Multiply a file's luminances; for a photo, the cd/m² of white.",
)
fov = click.option(
    "--fov",
    "fov_deg",
    type=float,
    metavar="DEGREES",
    help="The horizontal field of view, in place of a file's.",
)
speed = click.option("--speed", type=float, metavar="FACTOR", help="Let the eye adapt this much faster.")
source = click.option(
    "--source",
    metavar="SOURCE",
    help="picamera[:N]; virtual:NAME or virtual:FILE, for a simulated camera; or an HDR picture or a folder.",
)
profile = click.option("--profile", metavar="FILE", help="A camera profile from `othereyes calibrate`.")
