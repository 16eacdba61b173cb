"""`othereyes render`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from othereyes.cli import options as shared
from othereyes.errors import InputError, checked_number

if TYPE_CHECKING:
    from othereyes.vision.observer import Observer

_SHEET_AGES = (20.0, 70.0)
_SHEET_TIMES_S = (0.0, 60.0, 300.0, 600.0)
_MOST_CELLS = 100
_LONGEST_FILM_S = 3600


@click.command()
@click.argument("source", metavar="INPUT")
@click.option("-o", "--output", required=True, metavar="OUTPUT", help="A picture, an .mp4 or a folder.")
@click.option("--age", "ages", type=float, multiple=True, metavar="YEARS", help="From 20 to 100.")
@click.option("--observer", "names", multiple=True, metavar="NAME|FILE", help=shared.OBSERVER_HELP)
@click.option(
    "--eye",
    "sides",
    type=click.Choice(["left", "right"], case_sensitive=False),
    multiple=True,
    help="One eye alone, with the other shut.",
)
@shared.operator
@shared.operator_options
@shared.gaze
@shared.scale
@shared.fov
@click.option(
    "--adapted-to", metavar="LIGHT", help="What came before: a luminance in cd/m², or another scene."
)
@shared.after
@click.option(
    "--sheet", is_flag=True, help="A contact sheet of ages against times. Repeat options to choose them."
)
@click.option(
    "--fps", type=float, default=30, metavar="N", help="Frames a second of a sequence. The default is 30."
)
@click.option(
    "--duration", "duration_s", type=shared.Duration(), help="The length of a film of one scene (10 s)."
)
@shared.speed
def render(
    source: str,
    output: str,
    ages: tuple[float, ...],
    names: tuple[str, ...],
    sides: tuple[str, ...],
    operator: str | None,
    options: dict[str, str] | None,
    gaze: tuple[float, float] | None,
    scale: float | None,
    fov_deg: float | None,
    adapted_to: str | None,
    times_s: tuple[float, ...],
    sheet: bool,
    fps: float,
    duration_s: float | None,
    speed: float | None,
) -> None:
    """Show a picture or a sequence as an observer sees it.

    INPUT is an HDR picture, a folder of frames, or a built-in scene such as doorway.
    """
    from othereyes.clinical import choose_observer
    from othereyes.rendering import outputs, time_course
    from othereyes.rendering.inputs import open_footage
    from othereyes.vision.operators import DEFAULT_OPERATOR
    from othereyes.vision.simulator import Simulator

    target = Path(output)
    checked_number("--fps", fps, 0.01, 1000)
    for name, value in (("--scale", scale), ("--speed", speed)):
        checked_number(name, 1 if value is None else value, 0, above=True)
    is_picture = target.suffix.lower() in outputs.PICTURE_SUFFIXES
    if sheet and not ages and not names:
        ages = _SHEET_AGES
    if sheet and adapted_to and not times_s:
        times_s = _SHEET_TIMES_S
    observers = [choose_observer(name, age) for name in names or [None] for age in ages or [None]]
    if sides:
        observers = [_one_eyed(observer, side) for observer in observers for side in sides]
    sheet = sheet or len(observers) > 1 or len(times_s) > 1
    _check_output(source, output, is_picture, sheet, wants_film=duration_s is not None or speed is not None)
    if duration_s is not None and Path(source).is_dir():
        raise InputError("A folder gives one frame for each file. Leave out --duration, and set --fps.")
    if times_s and adapted_to is None:
        raise InputError(
            "--after counts from a change of light. Say what came before, with --adapted-to 5000."
        )
    if len(observers) * len(times_s or [0]) > _MOST_CELLS:
        raise InputError(
            f"A contact sheet holds {_MOST_CELLS} pictures at most. Ask for fewer ages or times."
        )

    eye = Simulator(observers[0], operator or DEFAULT_OPERATOR, options=options, gaze=gaze)
    earlier: time_course.EarlierLight = None
    if adapted_to is not None:
        try:
            earlier = float(adapted_to)
        except ValueError:
            earlier = open_footage(adapted_to, scale, fov_deg).scene(0)
    film_s = checked_number(
        "--duration", 10 if duration_s is None else duration_s, 0, _LONGEST_FILM_S, above=True
    )
    footage = open_footage(source, scale, fov_deg, 1 if is_picture else max(round(film_s * fps), 1), fps)

    time_course.prepare(eye, earlier, sped_up=speed is not None)
    if sheet:
        cells = time_course.contact_sheet(eye, footage.scene(0), observers, earlier, times_s or [0])
        outputs.write_picture(target, cells)
        return
    first_s, dt_s = times_s[0] if times_s else 0.0, (speed or 1) / fps
    pictures = (eye.step(scene, dt_s if index else first_s).srgb for index, scene in enumerate(footage))
    if is_picture:
        outputs.write_picture(target, next(pictures))
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as progress:
        counted = progress.track(pictures, len(footage.names), description="Rendering")
        if target.suffix.lower() == ".mp4":
            outputs.write_film(target, footage.names, counted, fps)
        else:
            outputs.write_folder(target, footage.names, counted)


def _one_eyed(observer: "Observer", side: str) -> "Observer":
    """Named so that a contact sheet tells the eyes apart."""
    name = f"{observer.name:.60}, {side} eye" if observer.name else f"{side.title()} eye"
    return replace(observer.with_only(side), name=name)


def _check_output(source: str, output: str, is_picture: bool, sheet: bool, wants_film: bool) -> None:
    from othereyes.rendering.outputs import PICTURE_SUFFIXES

    given, target = Path(source), Path(output)
    is_folder = target.is_dir() or not target.suffix or output.endswith(("/", "\\"))
    if not (is_picture or is_folder or target.suffix.lower() == ".mp4"):
        raise InputError(
            f"Cannot write {target.suffix} files. Use {', '.join(PICTURE_SUFFIXES)}, .mp4 or a folder."
        )
    if given.is_file() and target.exists() and given.samefile(target):
        raise InputError(f"The output would overwrite the input, {source}. Choose another name.")
    if is_picture and given.is_dir():
        raise InputError(f"{source} is a folder of frames. Write it to an .mp4 or to a folder.")
    if is_picture and wants_film:
        raise InputError(
            "--duration and --speed are for sequences. Write an .mp4 or a folder, or use --after."
        )
    if sheet and not is_picture:
        raise InputError(
            "Several observers or times make a contact sheet. Write it to a picture, such as a .png."
        )
    if is_folder and not given.is_dir() and not wants_film:
        raise InputError(
            f"Name a picture, such as {target / 'view.png'}; or give --duration for a folder of frames."
        )
