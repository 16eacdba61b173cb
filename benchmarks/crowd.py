"""Whether 30 browser connections through one viewer slow the device, and whether a stalled one slows another.

    python -m benchmarks.crowd [--seconds 6] [--rounds 3] [--fps 20] [--source SOURCE]

The real `serve` and `view` run on loopback, with WebSocket clients that ask as the page does but draw
nothing. The viewer and its clients keep to one core and the device to the others, as if on two machines. The
three crowds take turns, and the figures are medians over the rounds. Linux only. The exit status is 1 if a
target is missed.
"""

import argparse
import asyncio
import json
import os
import re
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager, suppress
from dataclasses import astuple, dataclass
from pathlib import Path

import aiohttp
import cv2
import numpy as np

CROWDS = {"1": (1, 0), "30": (30, 0), "29 and 1 stalled": (29, 1)}
TOLERANCE = 0.1
ASK = json.dumps({"type": "frame", "layers": ["reference", "plots"]})
SETTLE_S, START_S = 1.5, 600


@dataclass
class Figures:
    device_per_s: float
    device_mb_per_s: float
    device_cpu_share: float
    viewer_cpu_share: float
    slowest_per_s: float
    delay_99th_ms: float


def write_scene(path: Path) -> None:
    """Texture at every scale, so that it compresses about as a room does."""
    rng = np.random.default_rng(0)
    logs = sum(cv2.resize(rng.normal(0, 0.4, (9 * n, 16 * n)), (1152, 648)) for n in (1, 3, 9, 24))
    cv2.imwrite(str(path), np.float32(np.exp(logs)[..., None] * [0.4, 0.5, 0.6]))


@contextmanager
def running(scratch: Path, cores: set[int], pattern: str, *arguments: object) -> Iterator[tuple[int, str]]:
    """Yield a command's process id, and the group of `pattern` once it has printed that."""
    log = scratch / f"{arguments[0]}.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "othereyes", *map(str, arguments)],
            stdout=output,
            stderr=subprocess.STDOUT,
            env={**os.environ, "CONFIGURATION_DIRECTORY": str(scratch), "STATE_DIRECTORY": str(scratch)},
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
        )
    try:
        deadline_s = time.monotonic() + START_S
        while not (found := re.search(pattern, log.read_text(), re.DOTALL)):
            if process.poll() is not None or time.monotonic() > deadline_s:
                raise SystemExit(f"othereyes {arguments[0]} did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield process.pid, found[1]
    finally:
        process.kill()
        process.wait()


def cpu_s(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def bytes_sent(port: int) -> int:
    """By the kernel's count, over every connection to the device."""
    report = subprocess.check_output(["ss", "-Htin", "sport", "=", f":{port}"], text=True)
    return sum(map(int, re.findall(r"bytes_acked:(\d+)", report)))


async def watch(socket: aiohttp.ClientWebSocketResponse, seen: list[tuple[float, float, int]]) -> None:
    """Note each frame's arrival, capture and number. This process shares the viewer's steady clock."""
    await socket.send_str(ASK)
    async for message in socket:
        if message.type is aiohttp.WSMsgType.BINARY:
            header = json.loads(message.data[4 : 4 + struct.unpack_from("<I", message.data)[0]])
            seen.append((time.monotonic(), header["captured_clock_s"], header["sequence"]))
            await socket.send_str(ASK)


async def stall(socket: aiohttp.ClientWebSocketResponse) -> None:
    """Go on asking and never read, which fills every buffer on the way."""
    with suppress(ConnectionError):
        while True:
            await socket.send_str(ASK)
            await asyncio.sleep(0.02)


async def measure(
    url: str, port: int, pids: tuple[int, int], crowd: tuple[int, int], seconds: float
) -> Figures:
    def counters() -> np.ndarray:
        return np.array([time.monotonic(), bytes_sent(port) / 1e6, *map(cpu_s, pids)])

    watching, stalled = crowd
    seen: list[list[tuple[float, float, int]]] = [[] for _ in range(watching)]
    async with AsyncExitStack() as stack:
        session = await stack.enter_async_context(aiohttp.ClientSession())
        sockets = [await session.ws_connect(url + "stream") for _ in range(watching + stalled)]
        for job in [*map(watch, sockets, seen), *map(stall, sockets[watching:])]:
            stack.callback(asyncio.create_task(job).cancel)
        await asyncio.sleep(SETTLE_S)
        before = await asyncio.to_thread(counters)
        await asyncio.sleep(seconds)
        after = await asyncio.to_thread(counters)
    frames = [np.array([frame for frame in own if before[0] < frame[0] < after[0]]) for own in seen]
    if min(map(len, frames)) < 2:
        raise SystemExit("A browser got fewer than two frames. Is the machine busy?")
    _, captured_s, numbers = (frames[0][-1] - frames[0][0]).tolist()
    delays_s = np.concatenate([own[:, 0] - own[:, 1] for own in frames])
    elapsed_s, *spent = after - before
    return Figures(
        numbers / captured_s,
        *(amount / elapsed_s for amount in spent),
        min(map(len, frames)) / elapsed_s,
        1000 * float(np.percentile(delays_s, 99)),
    )


def report(figures: dict[str, Figures]) -> bool:
    """Say whether every target is met."""
    titles = ("device fps", "device MB/s", "device CPU", "viewer CPU", "slowest fps", "99th ms")
    print(f"{'browsers':18}" + "".join(f"{title:>13}" for title in titles))
    for name, row in figures.items():
        print(f"{name:18}" + "".join(f"{value:13.2f}" for value in astuple(row)))
    one, crowd, stalled = figures.values()
    low, high = 1 - TOLERANCE, 1 + TOLERANCE
    ratios = {
        "The device's frame rate, 30 against 1": (crowd.device_per_s / one.device_per_s, low, np.inf),
        "The bytes that it sends": (crowd.device_mb_per_s / one.device_mb_per_s, 0, high),
        "Its processor time": (crowd.device_cpu_share / one.device_cpu_share, 0, high),
        "The slowest browser's rate, with one stalled": (
            stalled.slowest_per_s / crowd.slowest_per_s,
            low,
            np.inf,
        ),
    }
    for name, (ratio, least, most) in ratios.items():
        print(f"{name}: {ratio:.2f}{'' if least <= ratio <= most else '  MISSED'}")
    return all(least <= ratio <= most for ratio, least, most in ratios.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=6, help="for each crowd in each round")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--fps", type=float, default=20)
    parser.add_argument("--source", help="in place of a still picture of 1152x648")
    given = parser.parse_args()
    first, *others = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {first})
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        write_scene(scratch / "scene.hdr")
        serve = ["serve", "--source", given.source or scratch / "scene.hdr", "--fps", given.fps, "--age", 70]
        serve += ["--bind", "tcp://127.0.0.1:*"]
        with running(scratch, set(others or [first]), r"Serving on (\S+)\n.*Live", *serve) as (
            device,
            address,
        ):
            view = ["view", address, "--port", 0, "--no-browser"]
            with running(scratch, {first}, r"Viewer: (\S+)\n", *view) as (viewer, url):
                port, pids = int(address.rpartition(":")[2]), (device, viewer)
                rounds = [
                    [
                        astuple(asyncio.run(measure(url, port, pids, crowd, given.seconds)))
                        for crowd in CROWDS.values()
                    ]
                    for _ in range(given.rounds)
                ]
    medians = np.median(rounds, axis=0)
    return int(not report({name: Figures(*row) for name, row in zip(CROWDS, medians, strict=True)}))


if __name__ == "__main__":
    sys.exit(main())
