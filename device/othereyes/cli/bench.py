"""`othereyes bench`."""

import json

import click

from othereyes.cli import options


@click.command()
@click.argument("source", metavar="[SCENE]", default="doorway-open")
@options.fov
@click.option("--rounds", type=click.IntRange(1, 100), default=7, help="How often to time each job.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as one JSON object.")
def bench(source: str, fov_deg: float | None, rounds: int, as_json: bool) -> None:
    """Time othereyes beside pcond and OpenCV, on one core at 1280x720."""
    from rich.console import Console
    from rich.table import Column, Table

    from othereyes.bench import speed
    from othereyes.rendering.inputs import open_footage

    scene = open_footage(source, 1.0, fov_deg).scene(0)
    click.echo("Timing, which takes under a minute ...", err=True)
    times_s = speed.measure(scene, rounds)
    ratios = {c: times_s[c.peer] / times_s[c.ours] for c in speed.COMPARISONS if c.peer in times_s}
    if speed.PCOND not in times_s:
        click.echo(
            "pcond was not timed, as it is not installed. `pip install pyradiance` brings it.", err=True
        )
    if as_json:
        rows = [{"ours": c.ours, "peer": c.peer, "ratio": r, "target": c.target} for c, r in ratios.items()]
        click.echo(json.dumps({"times_s": times_s, "comparisons": rows}))
        return

    stages = Table("Job", Column("ms", justify="right"), Column("copies", justify="right"), box=None)
    for name, time_s in times_s.items():
        stages.add_row(name, f"{1000 * time_s:.2f}", f"{time_s / times_s[speed.COPY]:.1f}")
    Console().print(stages)
    for comparison, ratio in ratios.items():
        verdict = "met" if ratio >= comparison.target else "MISSED"
        click.echo(
            f"\n{comparison.ours}: {ratio:.1f} times as fast as {comparison.peer} "
            f"(target {comparison.target:g}, {verdict})",
            nl=False,
        )
    click.echo()
