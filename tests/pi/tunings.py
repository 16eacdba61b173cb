"""Tuning files for the stand-in's optics, laid out as Raspberry Pi's are."""

import json

import numpy as np

GRIDS = {"vc4": (12, 16), "pisp": (32, 32)}


def blocks_for(sensors, board, black=4096, mono=False):
    """Daylight falls midway between two colour temperatures, neither of which is right by itself."""
    rows, columns = GRIDS[board]
    fall_off = sensors.fall_off((np.arange(rows)[:, None] + 0.5) / rows, (np.arange(columns) + 0.5) / columns)
    red, blue = (fall_off[..., channel] / fall_off[..., 1] for channel in (0, 2))
    tilt = np.linspace(-0.2, 0.2, columns)

    def either_side(key, table, step):
        return [{"ct": 5500 + 1000 * s, key: np.round(table + s * step, 5).ravel().tolist()} for s in (-1, 1)]

    alsc = {"luminance_strength": 0.5, "luminance_lut": np.round(fall_off[..., 1], 4).ravel().tolist()}
    blocks = {"rpi.black_level": {"black_level": black}, "rpi.dpc": {}, "rpi.alsc": alsc}
    if mono:
        return blocks
    alsc["calibrations_Cr"] = either_side("table", 2.1 * red, tilt)
    alsc["calibrations_Cb"] = either_side("table", 1.6 * blue, tilt)
    # The curve holds a grey's colour after colour shading is undone, on a sensor a little unlike this one.
    r, b = 1.05 * sensors.WHITE[0] / red.min(), 0.97 * sensors.WHITE[2] / blue.min()
    curve = [4500, r + 0.06, b - 0.07, 6500, r - 0.06, b + 0.07]
    return blocks | {
        "rpi.awb": {"bayes": 1, "ct_curve": curve, "sensitivity_r": 1.05, "sensitivity_b": 0.97},
        "rpi.ccm": {"ccms": either_side("ccm", sensors.MATRIX, 0.2 * (np.eye(3) - 1 / 3))},
    }


def write(folder, board, name, blocks):
    path = folder / "rpi" / board / f"{name}.json"
    path.parent.mkdir(parents=True, exist_ok=True)
    algorithms = [{key: block} for key, block in blocks.items()]
    path.write_text(json.dumps({"version": 2.0, "target": board, "algorithms": algorithms}, indent=1))
    return path
