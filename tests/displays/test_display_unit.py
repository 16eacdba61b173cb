"""The display's systemd unit."""

import re

from othereyes_host.display.command import display
from tests.pi.test_units import SYSTEMD, analyse, values

UNIT = "othereyes-display.service"


def test_it_verifies(tmp_path):
    text = (SYSTEMD / UNIT).read_text()
    (tmp_path / UNIT).write_text(text.replace("/opt/othereyes/venv/bin/othereyes", "/bin/true"))
    result = analyse("verify", "--man=no", tmp_path / UNIT)
    assert result.returncode == 0 and "othereyes" not in result.stderr, result.stderr


def test_its_exposure_is_low():
    result = analyse("security", "--offline=true", SYSTEMD / UNIT)
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", result.stdout)[1]) <= 2


def test_the_hardening_leaves_what_sdl_needs():
    terminal = values(UNIT, "TTYPath")[0]
    assert set(values(UNIT, "DeviceAllow")) == {"char-drm rw", "char-input rw", f"{terminal} rw"}
    assert values(UNIT, "SupplementaryGroups") == ["video render input"]
    assert "AF_NETLINK" in values(UNIT, "RestrictAddressFamilies")[0]
    assert not values(UNIT, "(?:PrivateDevices|MemoryDenyWriteExecute|PrivateNetwork|PrivateUsers)")


def test_it_waits_for_a_screen_and_looks_in_etc_for_its_profile():
    _, name, *arguments = values(UNIT, "ExecStart")[0].split()
    context = display.make_context(name, arguments)
    assert context.params["wait"] and context.params["display"] is None
    assert values(UNIT, "ConfigurationDirectory") == ["othereyes"]
