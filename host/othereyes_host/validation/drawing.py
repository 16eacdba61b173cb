"""Figures as PNG files."""

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Canvas
from PIL import Image

from othereyes.atomic import replacing
from othereyes_host.validation.figures import Chart, Figure, Sheet

_WIDTH_IN, _DPI = 10, 90
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")  # Okabe and Ito's


def _chart(chart: Chart) -> Canvas:
    canvas = Canvas((min(6 * len(chart.panels), _WIDTH_IN), 3.8), layout="constrained")
    row = canvas.subplots(1, len(chart.panels), sharey=True, squeeze=False)[0]
    for axes, panel in zip(row, chart.panels, strict=True):
        axes.set_prop_cycle(color=_COLOURS)
        for label, y in panel.curves.items():
            style = {"color": "black", "linestyle": "--", "linewidth": 1} if label == panel.reference else {}
            axes.plot(panel.x, np.ma.masked_invalid(y), label=label, **style)
        axes.set(
            title=panel.title, xlabel=chart.x_label, xscale="log" if chart.log_x else "linear", yscale="log"
        )
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.grid(color="0.9")
    row[0].set_ylabel(chart.y_label)
    row[-1].legend(fontsize="small")
    return canvas


def _sheet(sheet: Sheet) -> Canvas:
    height, width, _ = next(iter(sheet.rows.values()))[0].shape
    column_in = min((_WIDTH_IN - 0.5) / len(sheet.columns), sheet.row_in * width / height)
    size_in = (column_in * len(sheet.columns) + 0.5, column_in * height / width * len(sheet.rows) + 0.4)
    canvas = Canvas(size_in, layout="constrained")
    grid = canvas.subplots(len(sheet.rows), len(sheet.columns), squeeze=False)
    for row, (label, pictures) in zip(grid, sheet.rows.items(), strict=True):
        row[0].set_ylabel(label, fontsize="small")
        for axes, picture in zip(row, pictures, strict=True):
            axes.imshow(picture)
            axes.set(xticks=[], yticks=[], frame_on=False)
    for axes, label in zip(grid[0], sheet.columns, strict=True):
        axes.set_title(label, fontsize="small")
    return canvas


def draw(figure: Figure, folder: Path) -> None:
    drawn = io.BytesIO()
    (_chart(figure) if isinstance(figure, Chart) else _sheet(figure)).savefig(drawn, format="png", dpi=_DPI)
    image = Image.open(drawn).convert("RGB")
    with replacing(folder / f"{figure.name}.png") as scratch:
        # A palette would wipe out the faint differences that the pictures are there to show.
        (image.quantize(256, Image.Quantize.MAXCOVERAGE) if isinstance(figure, Chart) else image).save(
            scratch
        )
