"""What `othereyes display` says when it cannot start."""

import os
import signal
import socket
import subprocess
import sys

import pytest
from click.testing import CliRunner

from othereyes.cli.main import main
from tests import needs
from tests.displays.desk import COMMAND


def refusal(*arguments, **environment):
    result = CliRunner().invoke(main, ["display", *map(str, arguments)], env=environment)
    assert isinstance(result.exception, SystemExit) and result.exit_code
    return result.output


@pytest.fixture
def nobody(tmp_path):
    return f"ipc://{tmp_path}/s"


@pytest.fixture(autouse=True)
def leave_the_log_alone(monkeypatch):
    monkeypatch.setattr("othereyes.cli.logs.start_log", lambda: None)


def test_no_pygame(monkeypatch, nobody):
    monkeypatch.setitem(sys.modules, "pygame", None)
    said = refusal(nobody)
    assert "apt install python3-pygame" in said and "pip install pygame-ce" in said


@pytest.mark.parametrize("driver", ["x11", "dummy"])
def test_no_screen(driver, nobody):
    needs.module("pygame")
    said = refusal(nobody, SDL_VIDEODRIVER=driver, DISPLAY=None)
    assert "Cannot open a screen" in said and "video, render and input" in said


def test_a_console_whose_keyboard_cannot_be_read(monkeypatch, tmp_path, nobody):
    monkeypatch.setattr(needs.module("pygame").display, "get_driver", lambda: "KMSDRM")
    monkeypatch.setattr("othereyes_host.display.screen._INPUT_DEVICES", tmp_path)
    (tmp_path / "event0").symlink_to("unreadable even by root")
    assert "adduser $USER input" in refusal(nobody, SDL_VIDEODRIVER="dummy")


def test_a_screen_that_is_not_there(desk, nobody):
    said = refusal(nobody, "--screen", 2, SDL_VIDEODRIVER="x11", DISPLAY=desk.name)
    assert "no screen 2" in said and "1 (960x540)" in said


def test_it_can_wait_for_a_screen_and_tells_systemd_that_it_is_alive(tmp_path, nobody):
    needs.module("pygame")
    environment = {**os.environ, "SDL_VIDEODRIVER": "dummy", "NOTIFY_SOCKET": str(tmp_path / "n")}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(environment["NOTIFY_SOCKET"])
        systemd.settimeout(20)
        process = subprocess.Popen(
            [*COMMAND, nobody, "--wait"], env=environment, stderr=subprocess.PIPE, text=True
        )
        try:
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
        finally:
            process.send_signal(signal.SIGTERM)
            said = process.communicate(timeout=20)[1]
    assert process.returncode == 0 and "Waiting for a screen" in said


def test_the_pattern_needs_a_file_that_it_may_write(tmp_path):
    assert "go together" in refusal("--pattern")
    assert "needs no device" in refusal("--pattern", "-o", tmp_path / "a.toml", "goggles")
    assert "Cannot write" in refusal("--pattern", "-o", tmp_path / "absent" / "a.toml")
    (tmp_path / "othereyes.toml").write_text('source = "picamera"')
    assert "'source' is not known" in refusal(
        "--pattern", "--display", "screen", "-o", tmp_path / "othereyes.toml"
    )
