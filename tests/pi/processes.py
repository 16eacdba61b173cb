"""The real commands as processes, over the stand-in running in real time."""

import json
import os
import socket
import time
from contextlib import suppress

from tests.host.programs import Program
from tests.pi import bench

PATIENCE_S = 120  # the first process may have to compile


def wait_for(condition, explain=lambda: ""):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, explain()
        time.sleep(0.02)
    return result


class Pi:
    """A Pi 5 with a Camera Module 3, a settings file and a socket like systemd's."""

    def __init__(self, folder):
        self.folder, self._programs, self._notified = folder, [], []
        (folder / "rig.json").write_text(json.dumps({"board": "pisp", "sensor": "imx708", "shrink": 20}))
        bench.write_tuning(folder, "pisp", bench.sensors.SENSORS["imx708"])
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
        self.settings = folder / "settings.toml"
        self.settings.write_text(f'bind = "{self.address}"\n')
        self._systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
        self._systemd.bind(str(folder / "notify"))
        # A module put in the folder hides the installed one.
        path = [str(folder), str(bench.STANDIN), *filter(None, [os.environ.get("PYTHONPATH")])]
        self._environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(path),
            "STANDIN_RIG": str(folder),
            "LIBCAMERA_IPA_CONFIG_PATH": str(folder),
            "NOTIFY_SOCKET": str(folder / "notify"),
            "WATCHDOG_USEC": "400000",
        }

    def start(self, command, *arguments):
        log = self.folder / f"{len(self._programs)}.log"
        arguments = [command, "--source", "picamera", "--config", self.settings, *arguments]
        self._programs.append(Program(log, arguments, self._environment))
        return self._programs[-1]

    def notified(self):
        """All that systemd has been told."""
        with suppress(BlockingIOError):
            while True:
                self._notified.append(self._systemd.recv(4096).decode())
        return self._notified

    def wait_for_status(self, words):
        def status():
            return next((line for line in reversed(self.notified()) if line.startswith("STATUS=")), "")

        wait_for(lambda: words in status(), lambda: [program.output for program in self._programs])

    def close(self):
        for program in self._programs:
            program.kill()
        self._systemd.close()
