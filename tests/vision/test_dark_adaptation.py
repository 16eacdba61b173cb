"""The time course of `measured` against people's."""

import numpy as np
import pytest

import othereyes as oe
from othereyes.vision.operators import measured
from tests import needs, scenes

MINUTES = np.arange(0, 45, 0.25)


def log_thresholds(earlier_cd_m2, age=20, minutes=MINUTES):
    eye, dark = oe.Simulator(oe.Observer(age)), scenes.uniform(0, 1, 1)
    eye.adapt_to(earlier_cd_m2)
    logs = []
    for step_min in np.diff(minutes, prepend=0):
        eye.step(dark, 60 * step_min)
        logs.append(np.log10(eye.threshold(0)))
    return np.array(logs)


def recovery_min(earlier_cd_m2, age=20):
    logs = log_thresholds(earlier_cd_m2, age)
    return MINUTES[np.argmax(logs < logs[-1] + 0.3)]


def test_cone_plateau_break_and_rod_slope():
    logs = log_thresholds(15000)
    assert (np.diff(logs) <= 0).all()
    assert logs[MINUTES == 6] - logs[-1] == pytest.approx(2.1, abs=0.2)
    break_index = 9 + np.argmin(np.diff(logs[8:], 2))  # the sharpest downward bend after the neural drop
    assert 7 <= MINUTES[break_index] <= 14
    assert -0.30 <= ((logs[16:] - logs[:-16]) / 4)[break_index:].min() <= -0.16


def test_recovery_is_quicker_after_less_light_and_slower_with_age():
    young_min = recovery_min(15000)
    assert recovery_min(100) <= 0.5 * young_min
    assert recovery_min(15000, age=70) >= 1.2 * young_min


def test_the_fitted_constants_are_the_least_squares_fit_to_pugh_1975(monkeypatch):
    """From 1 min, after the neural drop, to 17 min, where Ward's floor ends our curve; up to an offset."""
    rows = np.loadtxt(needs.data("human/dark_adaptation_pugh1975.csv"), delimiter=",", skiprows=1)
    minutes, observed = rows[np.argsort(rows[:, 0])].T
    used = (minutes >= 1) & (minutes <= 17)
    names = ("CONE_AFTERGLOW_LOG", "ROD_AFTERGLOW", "ROD_AFTERGLOW_POWER")
    shipped = np.log([getattr(measured, name) for name in names])

    def residuals(logs):
        for name, value in zip(names, np.exp(logs), strict=True):
            monkeypatch.setattr(measured, name, value)
        error = log_thresholds(15000, minutes=minutes[used]) - observed[used]
        return error - error.mean()

    error = residuals(shipped)
    slopes = np.array([residuals(shipped + 1e-3 * unit) - error for unit in np.eye(3)]).T / 1e-3
    assert np.abs(np.linalg.lstsq(slopes, -error, rcond=None)[0]).max() < 0.05
    assert error.std() < 0.11
