"""The real commands, as processes."""

import re
import subprocess
import sys
from urllib.parse import urlsplit

from tests.service.waiting import wait_until


class Program:
    def __init__(self, log_path, arguments, environment=None):
        self._log_path = log_path
        with log_path.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "othereyes", *map(str, arguments)],
                stdout=log,
                stderr=subprocess.STDOUT,
                env=environment,
            )

    @property
    def output(self):
        return self._log_path.read_text()

    def printed(self, pattern):
        """Wait for the pattern, and return its group."""
        wait_until(lambda: re.search(pattern, self.output) or self.process.poll() is not None)
        found = re.search(pattern, self.output)
        assert found, self.output
        return found[1]

    @property
    def url(self):
        return self.printed(r"Viewer: (\S+)\n")

    def kill(self):
        self.process.kill()
        self.process.wait()


def port_of(address):
    return urlsplit(address).port
