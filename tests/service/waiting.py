"""Waiting for a condition, however slow the machine is."""

import time

PATIENCE_S = 120  # whatever comes first may have to wait for the compiler


def wait_until(condition, explain=lambda: "waited in vain"):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, explain()
        time.sleep(0.01)
    return result
