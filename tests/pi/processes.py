"""The real commands as processes, over the stand-in running in real time."""

import json
import os
import socket
import threading

from tests.host.programs import Program
from tests.pi import bench
from tests.service.waiting import wait_until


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
        self._systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._systemd.bind(str(folder / "notify"))
        # Read all the time, as systemd does: Linux may keep only 10 messages, and the service drops the rest.
        self._listener = threading.Thread(target=self._listen)
        self._listener.start()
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

    def shorten(self, module, name, wait_s):
        """In the processes that start from now on."""
        with (self.folder / "sitecustomize.py").open("a") as file:
            file.write(f"import {module} as it; assert it.{name}; it.{name} = {wait_s}\n")

    def notified(self):
        """All that systemd has been told."""
        return list(self._notified)

    def _listen(self):
        while message := self._systemd.recv(4096):
            self._notified.append(message.decode())

    def wait_for_status(self, words):
        def status():
            return next((line for line in reversed(self.notified()) if line.startswith("STATUS=")), "")

        wait_until(lambda: words in status(), lambda: [program.output for program in self._programs])

    def close(self):
        for program in self._programs:
            program.kill()
        self._systemd.sendto(b"", self._systemd.getsockname())
        self._listener.join()
        self._systemd.close()
