"""A device and a laptop in network namespaces of their own, joined by a link that can be slowed and cut."""

import ctypes
import os
import statistics
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import zmq

import othereyes as oe
from othereyes.stream import client, link, pairing
from tests import needs
from tests.service.waiting import wait_until
from tests.stream.stand_in import StandIn, dealer, in_a_process, request

PI, LAPTOP = (f"othereyes-{os.getpid()}-{name}" for name in ("pi", "laptop"))
ADDRESS = "tcp://192.0.2.1:5555"


def run(command):
    subprocess.run(command.split(), check=True, capture_output=True)


@contextmanager
def inside(namespace):
    """Move this thread there. Threads that it starts meanwhile, such as ZeroMQ's, stay there."""
    setns = ctypes.CDLL(None).setns
    with Path("/proc/thread-self/ns/net").open() as home, Path("/run/netns", namespace).open() as away:
        assert setns(away.fileno(), 0) == 0
        try:
            yield
        finally:
            assert setns(home.fileno(), 0) == 0


@contextmanager
def clients_in(namespace):
    with inside(namespace):
        context = zmq.Context()
        context.socket(zmq.PAIR).close()  # starts its threads
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(zmq.Context, "instance", lambda: context)
        yield
    context.destroy(0)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """The keys of a running device, whose steady clock is a day ahead. Clients are on the laptop."""
    for name in ("ip", "tc", "unshare"):
        needs.program(name)
    with ExitStack() as stack:
        try:
            for namespace in (PI, LAPTOP):
                run(f"ip netns add {namespace}")
                stack.callback(run, f"ip netns delete {namespace}")
            run(f"ip -n {PI} link add name wire type veth peer name wire netns {LAPTOP}")
            run(f"tc -n {PI} qdisc add dev wire root tbf rate 1gbit burst 1m latency 1s")
            run("unshare --time true")
        except subprocess.CalledProcessError as error:
            needs.missing(f"needs root, and network and time namespaces: {error.stderr.decode().strip()}")
        for number, namespace in enumerate((PI, LAPTOP), 1):
            run(f"ip -n {namespace} address add 192.0.2.{number}/24 dev wire")
            run(f"ip -n {namespace} link set wire up")
            run(f"ip -n {namespace} link set lo up")
        folder = tmp_path_factory.mktemp("keys")
        pairing.add(folder, "first")
        prefix = f"ip netns exec {PI} unshare --time --monotonic 86400 --kill-child".split()
        stack.enter_context(in_a_process("0.0.0.0:5555", folder, prefix))
        stack.enter_context(clients_in(LAPTOP))
        yield folder


@pytest.fixture
def device(keys, tmp_path):
    pairing.join(tmp_path, ADDRESS, pairing.add(keys, tmp_path.name))
    with oe.connect(ADDRESS, keys=tmp_path) as device:
        device.receive(10)
        yield device


def limit(rate):
    """With a deep queue, as a cheap router has."""
    burst = "1m" if rate == "1gbit" else "3k"
    run(f"tc -n {PI} qdisc change dev wire root tbf rate {rate} burst {burst} limit 1m")


def test_a_paired_client_works_until_it_is_revoked(device, keys, tmp_path, monkeypatch):
    monkeypatch.setattr(client, "_SHUT_OUT_S", 0.1)
    assert device.set(age=70) == {"age": 70}
    shot = device.receive(10)
    assert shot.header.captured_clock_s - time.monotonic() == pytest.approx(86400, abs=60)
    before_s, age_s, after_s = time.time(), shot.age_s(), time.time()  # the two share a wall clock
    assert before_s - 0.05 <= shot.captured_s + age_s + shot.age_error_s
    assert shot.captured_s + age_s - shot.age_error_s <= after_s + 0.05
    assert shot.age_error_s < 0.5

    pairing.revoke(keys, tmp_path.name)
    revoked_s = time.time()
    with pytest.raises(oe.InputError, match="revoked"):
        while True:
            assert device.receive(10).captured_s < revoked_s + 2
    with dealer(ADDRESS) as plain:
        plain.send(request("set", settings={"age": 99}))
        assert not plain.poll(200)
    with clients_in(PI), oe.connect("127.0.0.1:5555", keys=tmp_path / "none") as local:
        assert local.describe().settings == {"age": 70}
        assert local.receive(10, lossless=True).header.layers[0].encoding == "rgb8"


def test_a_port_that_is_shared_with_loopback_is_not_shared_with_another_device(keys):
    for address in ("0.0.0.0:5555", "[::]:5555", "127.0.0.1:5555", "192.0.2.1:5555"):
        with inside(PI), pytest.raises(oe.InputError, match="already running"):
            StandIn(address, keys)


@pytest.mark.parametrize("host", ["*", "[::]", "wire", "192.0.2.1"])
def test_however_the_network_is_named_loopback_stays_plain(host, device, keys, tmp_path):
    with inside(PI):
        pi = StandIn(f"{host}:*", keys)
    with pi:
        with oe.connect(f"192.0.2.1:{pi.port}", keys=tmp_path) as far:
            far.set(age=70)
        with clients_in(PI), oe.connect(f"0.0.0.0:{pi.port}", keys=tmp_path / "none") as local:
            assert local.describe().settings == {"age": 70}


def test_on_a_slow_link_quality_drops_delay_stays_bounded_and_both_recover(device):
    limit("1mbit")  # a full frame takes nearly a second
    try:
        wait_until(lambda: device.receive(10).header.lowered)
        ages_s = []
        for _ in range(12):
            shot = device.receive(10)
            ages_s.append(time.time() - shot.captured_s)
            assert shot.header.lowered
        assert statistics.median(ages_s) < 0.4
    finally:
        limit("1gbit")
    wait_until(lambda: not device.receive(10).header.lowered)
    assert device._link.breaks == 0


def test_after_a_cut_a_client_returns_by_itself(device, monkeypatch):
    monkeypatch.setattr(link, "_CUT_S", 1)
    device._link.redial()
    device.receive(10)
    breaks = device._link.breaks
    run(f"ip -n {PI} address delete 192.0.2.1/24 dev wire")  # no word of this reaches the laptop
    try:
        while device._link.breaks == breaks:
            with pytest.raises(TimeoutError):
                device.receive(0.2)
    finally:
        run(f"ip -n {PI} address add 192.0.2.1/24 dev wire")
    mended_s = time.time()
    assert device.receive(10).captured_s > mended_s - 0.6
