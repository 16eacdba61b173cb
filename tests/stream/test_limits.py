"""Careless and broken peers, at either end."""

import re
import socket
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import msgspec
import numpy as np
import pytest
import zmq

import othereyes as oe
from othereyes.stream import client, connections, layers, viewer, wire
from tests import needs
from tests.service.waiting import wait_until
from tests.stream.stand_in import StandIn, dealer, in_a_process, reply, request

SMALL = np.zeros((9, 16, 3), np.uint8)
GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x01" + b"NULL".ljust(52, b"\0")
READY = b"\x04\x1c\x05READY\x0bSocket-Type\0\0\0\x06DEALER"
HEARTBEAT = b"\x04\x07\x04PING\0\0"


@pytest.fixture
def pi():
    with StandIn(picture=SMALL) as pi:
        yield pi


def dial(port, greet=True):
    """A connection below ZeroMQ, which would not send what these tests do."""
    line, heard = socket.create_connection(("127.0.0.1", port), timeout=20), b""
    if greet:
        line.sendall(GREETING + READY)
        while b"ROUTER" not in heard:
            heard += line.recv(999) or pytest.fail("no handshake")
    return line


def is_cut(line, chunk):
    """Send half a gigabyte of it, never reading. Say whether the device hung up."""
    with line:
        try:
            for _ in range((1 << 29) // len(chunk)):
                line.sendall(chunk)
        except ConnectionError:
            return True
    return False


def hangs_up(line):
    line.settimeout(8)  # sooner than ZeroMQ gives up on a handshake
    try:
        while line.recv(999):
            pass
    except OSError as error:
        return isinstance(error, ConnectionError)
    return True


def part(data, more=False):
    return bytes([2 + more]) + len(data).to_bytes(8) + data


def test_abuse_neither_stops_the_device_nor_grows_it_nor_starves_a_viewer(tmp_path):
    if not Path("/proc/self/status").exists():
        needs.missing("needs Linux, to read a process's memory")
    noise = np.random.default_rng(0).bytes(1 << 16)

    floods = [
        part(bytes(300_000)),
        part(bytes(200_000), more=True),
        b"\x01\x00" * 10_000,  # empty parts, each with more to come
        part(request("set", settings={"age": 50})) * 100,
        part(request("set", settings={"age": "x" * 200_000})),
        part(request("frame")) * 100,
        (HEARTBEAT * 20 + part(noise[:99])) * 100,
    ]

    def abuse():
        for _ in range(100):
            with dial(port) as line:
                line.sendall(part(request("frame")))
        assert is_cut(dial(port, greet=False), noise)
        for line, flood in [(dial(port), flood) for flood in floods]:
            assert is_cut(line, flood)

    def use():
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024, len(
            list(Path(f"/proc/{process.pid}/fd").iterdir())
        )

    def watch():
        with oe.connect(f"127.0.0.1:{port}") as device:
            while not done.is_set():
                sequences.append(device.receive(20).sequence)

    with in_a_process("127.0.0.1:*", tmp_path) as (process, port):
        done, sequences = threading.Event(), []
        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            wait_until(lambda: sequences)
            before_mb, files = use()
            abuse()
            with oe.connect(f"127.0.0.1:{port}") as newcomer:
                assert newcomer.set(age=70, timeout_s=20) == {"age": 70}
            wait_until(lambda: use()[1] <= files)
            wait_until(lambda: use()[0] < before_mb + 40)
            assert watcher.is_alive()
        finally:
            done.set()
            watcher.join()
    assert len(sequences) > (sequences[-1] - sequences[0]) / 4


def test_a_unix_socket_works_too(tmp_path_factory):
    address = f"ipc://{tmp_path_factory.mktemp('ipc')}/s"
    with StandIn(address, picture=SMALL), oe.connect(address) as device:
        assert np.array_equal(device.receive(10, lossless=True).srgb, SMALL)


def test_a_script_is_slowed_and_a_flood_is_refused(pi):
    with oe.connect(pi.address) as device:
        began_s = time.monotonic()
        for age in range(21):
            assert device.set(age=age) == {"age": age}
        assert time.monotonic() - began_s >= 20 / viewer.SETS_PER_S
    with dealer(pi.address) as flood:
        for number in range(60):
            flood.send(request("set", id=number, settings={"age": number}))
        replies = {answer["id"]: answer for answer in (reply(flood) for _ in range(60))}
    accepted = [number for number, answer in replies.items() if answer["type"] == "accepted"]
    assert accepted[: viewer.MOST_COMMANDS] == list(range(viewer.MOST_COMMANDS))
    assert pi.changes == 21 + len(accepted)
    assert any("100 changes a second" in answer.get("message", "") for answer in replies.values())


def test_a_fault_in_a_command_does_not_end_the_stream(pi):
    pi.change = lambda _: 1 / 0
    with oe.connect(pi.address) as device:
        with pytest.raises(oe.InputError, match="in the device's log"):
            device.set(age=70)
        assert device.receive(10)


def test_a_viewer_that_never_reads_cannot_hoard_frames(monkeypatch):
    monkeypatch.setattr(wire, "HOLD_S", 0.15)
    with (
        StandIn(picture=np.zeros((2000, 2000, 3), np.uint8)) as pi,
        dealer(pi.address, rcvhwm=1, rcvbuf=4096) as idle,
    ):
        for _ in range(12):
            idle.send(request("frame", lossless=True))
            time.sleep(0.04)
        kinds = [reply(idle)["type"] for _ in range(12)]
    assert 1 <= kinds.count("frame") <= 6


def test_silent_connections_cannot_keep_viewers_out(pi, monkeypatch):
    monkeypatch.setattr(connections, "MOST_CONNECTIONS", 4)
    with oe.connect(pi.address) as first, ExitStack() as stack:
        first.receive(10)
        silent = [stack.enter_context(socket.create_connection(("127.0.0.1", pi.port), 5)) for _ in range(8)]
        assert hangs_up(silent[0])
        with oe.connect(pi.address) as late:
            assert late.receive(10)
            assert first.receive(10)
        assert first._link.breaks == 0


def test_strangers_cannot_each_leave_a_large_message_unfinished(pi):
    with ExitStack() as stack:
        lines = [stack.enter_context(dial(pi.port, greet=False)) for _ in range(9)]
        for line in lines:
            line.sendall(GREETING + part(bytes(200_000))[:20_000])
        assert hangs_up(lines[0])


def test_a_web_page_cannot_pass_for_a_client(pi):
    """A browser's POST to a local port can be read as ZeroMQ's first protocol, in which "P" is a length."""
    message = request("set", settings={"age": 99})
    post = b"POST /".ljust(1 + ord("P"), b"x") + bytes([len(message) + 1, 0]) + message
    with socket.create_connection(("127.0.0.1", pi.port), 5) as line:
        line.sendall(post)
        assert hangs_up(line)
    assert pi.changes == 0


def test_a_heavy_layer_delays_only_the_viewer_that_wants_it(pi, monkeypatch):
    started, release, encode = threading.Event(), threading.Event(), layers.encode

    def slow(name, *how):
        if name == "left":
            started.set()
            release.wait(20)
        return encode(name, *how)

    monkeypatch.setattr(layers, "encode", slow)
    with dealer(pi.address) as heavy, oe.connect(pi.address) as light:
        heavy.send(request("frame", layers=["left"]))
        assert started.wait(10)
        assert light.receive(5).sequence < light.receive(5).sequence
        release.set()
        assert [layer["name"] for layer in reply(heavy)["layers"]] == ["view", "left"]


@contextmanager
def device_that_says(*answers):
    """Each answer makes the reply to a frame request from a good header. None stays silent."""
    view = [{"name": "view", "encoding": "rgb8", "width": 1, "height": 1}]
    good = {"type": "frame", "run": "", "sequence": 1, "captured_s": time.time(), "fov_deg": 60, "label": ""}
    good |= {"settings": {}, "calibration": "file", "layers": view}

    def serve():
        for answer in answers:
            asked = {"type": ""}
            while asked["type"] != "frame":
                who, message = router.recv_multipart()
                asked = msgspec.msgpack.decode(message)
                if asked["type"] == "clock":  # as a release from before that request
                    router.send_multipart([who, request("refused", id=asked["id"], message="What?")])
            if answer:
                parts = answer({**good, "id": asked["id"]})
                router.send_multipart(
                    [who, *(p if isinstance(p, bytes) else msgspec.msgpack.encode(p) for p in parts)]
                )

    with zmq.Context.instance().socket(zmq.ROUTER) as router:
        router.linger, router.rcvtimeo = 0, 10_000
        address = f"127.0.0.1:{router.bind_to_random_port('tcp://127.0.0.1')}"
        thread = threading.Thread(target=serve)
        thread.start()
        with oe.connect(address) as device:
            yield device
        thread.join()


def sound(header):
    return [header, b"abc"]


@pytest.mark.parametrize(
    "answer",
    [
        lambda header: [b"\xc1"],
        lambda header: [header],
        lambda header: [header, b"abc", b"more"],
        lambda header: [{**header, "layers": []}],
        lambda header: [{**header, "type": "accepted"}],
        lambda header: [header, b"too long"],
        lambda header: [{**header, "layers": [{"name": "view", "encoding": "jpeg"}]}, b"abc"],
    ],
)
def test_a_client_survives_a_bad_reply(answer):
    with device_that_says(answer, sound) as device:
        with pytest.raises(oe.InputError, match=r"not othereyes|damaged"):
            device.receive(10).layer("view")
        shot = device.receive(10)
    assert shot.srgb.tolist() == [[[97, 98, 99]]]
    assert (shot.age_error_s, shot.age_s()) == (np.inf, pytest.approx(0, abs=20))


def test_a_client_dials_again_after_a_huge_reply_or_none(monkeypatch):
    monkeypatch.setattr(wire, "MOST_PART_BYTES", 1000)
    monkeypatch.setattr(client, "_PATIENCE_S", 0.3)
    with device_that_says(lambda header: [header, bytes(2000)], None, sound) as device:
        assert device.receive(10).encoded == {"view": b"abc"}
