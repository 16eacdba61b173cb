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
    """Time othereyes beside pcond, OpenCV and pfstmo, on one core."""
    from rich.console import Console
    from rich.table import Column, Table

    from othereyes.bench import speed
    from othereyes.rendering.inputs import open_footage

    scene = open_footage(source, 1.0, fov_deg).scene(0)
    click.echo("Timing, which takes under a minute ...", err=True)
    times_s = speed.measure(scene, rounds)
    ratios = {c: times_s[c.peer] / times_s[c.ours] for c in speed.COMPARISONS if c.peer in times_s}
    for peer, remedy in ((speed.PCOND, "pip install pyradiance"), (speed.PATTANAIK, "apt install pfstmo")):
        if peer not in times_s:
            click.echo(
                f"{peer.partition(',')[0]} was not timed, as it is not installed: `{remedy}`.", err=True
            )
    if as_json:
        rows = [{"ours": c.ours, "peer": c.peer, "ratio": r, "target": c.target} for c, r in ratios.items()]
        click.echo(json.dumps({"times_s": times_s, "comparisons": rows}))
        return

    stages = Table("Job", Column("ms", justify="right"), Column("copies", justify="right"), box=None)
    for name, time_s in times_s.items():
        stages.add_row(name, f"{1000 * time_s:.2f}", f"{time_s / times_s[speed.COPY]:.1f}")
    Console().print(stages)
    click.echo()
    for comparison, ratio in ratios.items():
        if (target := comparison.target) >= 1:
            finding = f"{ratio:.1f} times as fast as {comparison.peer} ({target:g} wanted"
        else:
            finding = f"costs {1 / ratio:.1f} times {comparison.peer} ({1 / target:g} allowed"
        click.echo(f"{comparison.ours}: {finding}: {'met' if ratio >= target else 'MISSED'})")
