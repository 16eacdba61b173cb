"""A program's end of the stream."""

import itertools
import math
import threading
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

import msgspec
import numpy as np
import zmq
from numpy.typing import NDArray

from othereyes.errors import InputError, checked_number
from othereyes.stream import layers as layer_codec
from othereyes.stream import wire
from othereyes.stream.address import endpoint
from othereyes.stream.clock import Clock

_Reply = TypeVar("_Reply", bound=wire.Envelope)

_KEEP_S = 1.0  # a reply that a timed-out call left waiting is too old after this
_GIVE_UP_S = 10.0  # on a reply, over a link that still seems to be up


@dataclass(frozen=True, eq=False)
class Shot:
    """One frame from a device."""

    header: wire.FrameHeader
    """Has the fields that docs/wire-format.md lists."""
    encoded: dict[str, bytes] = field(repr=False)
    """Each layer as it was sent."""
    clock_offset_s: float = field(default=0.0, repr=False)
    """The device's steady clock minus this machine's."""
    age_error_s: float = math.inf
    """The most that `age_s` can be out. Infinite if the device does not tell its steady clock."""

    def age_s(self) -> float:
        """Seconds from the end of its newest exposure until now, whatever the two machines' clocks say."""
        if math.isinf(self.age_error_s):
            return max(time.time() - self.captured_s, 0.0)
        return max(time.monotonic() + self.clock_offset_s - self.header.captured_clock_s, 0.0)

    @property
    def sequence(self) -> int:
        return self.header.sequence

    @property
    def captured_s(self) -> float:
        """The Unix time of its newest exposure, by the device's clock."""
        return self.header.captured_s

    @cached_property
    def srgb(self) -> NDArray[np.uint8]:
        """The observer's view, (H, W, 3)."""
        return self.layer("view")

    def layer(self, name: str) -> Any:
        """Decode a layer that was asked for."""
        for layer in self.header.layers:
            if layer.name == name:
                return layer_codec.decode(layer, self.encoded[name])
        raise InputError(f"This shot has no layer {name!r}. Ask for it with receive(layers=[{name!r}]).")


class Device:
    """A connection to `othereyes serve`. Threads may share it, and take turns."""

    def __init__(self, address: str = wire.DEFAULT_ADDRESS) -> None:
        self.address = endpoint(address)
        self.status: wire.Status | None = None
        """Why the last `receive` got no frame, as `state` and `message`, if the device said."""
        self._lock = threading.Lock()
        self._ids = itertools.count(1)
        self._pending: tuple[wire.Request, int, float] | None = None
        self._clock, self._clock_asked = Clock(), (0, 0.0)
        dealer: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        self._socket = dealer
        dealer.linger = 0
        dealer.ipv6 = "[" in self.address
        dealer.immediate = 1  # a command that timed out must not arrive later
        dealer.reconnect_ivl, dealer.reconnect_ivl_max = 100, 500
        dealer.heartbeat_ivl, dealer.heartbeat_timeout = 1000, 5000
        self._drops = dealer.get_monitor_socket(
            zmq.EVENT_DISCONNECTED, f"inproc://othereyes-{id(self)}-{time.monotonic_ns()}"
        )
        try:
            dealer.connect(self.address)
        except zmq.ZMQError:
            self.close()
            raise InputError(f"Cannot connect to {address}. Write it like {wire.DEFAULT_ADDRESS}.") from None

    def receive(
        self, timeout_s: float | None = 5.0, layers: Iterable[str] = (), *, lossless: bool = False
    ) -> Shot:
        """The newest frame that this connection has not had yet, or TimeoutError. None waits for ever.

        A frame is asked for only now, so a slow reader never falls behind.
        """
        request = wire.GetFrame(
            layers=[layers] if isinstance(layers, str) else list(layers), lossless=lossless
        )
        header, data = self._ask(request, wire.FrameHeader, timeout_s)
        encoded = {layer.name: part for layer, part in zip(header.layers, data, strict=True)}
        offset_s, error_s = self._clock.offset(time.monotonic())
        return Shot(header, encoded, offset_s, error_s if header.captured_clock_s else math.inf)

    def set(self, /, *, timeout_s: float | None = 10.0, **settings: Any) -> dict[str, Any]:
        """Change settings, such as `age=70`, and return them all. Every later frame has the change.

        If any is refused, nothing changes and InputError says why.
        """
        return self._ask(wire.Set(settings=settings), wire.Accepted, timeout_s)[0].settings

    def describe(self, timeout_s: float | None = 10.0) -> wire.Description:
        """The device's source and settings, and the observers, operators, scenes and layers on offer."""
        return self._ask(wire.Describe(), wire.Description, timeout_s)[0]

    def close(self) -> None:
        with self._lock:
            if not self._socket.closed:
                self._socket.disable_monitor()
                self._drops.close(linger=0)
                self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(
        self, request: wire.Request, kind: type[_Reply], timeout_s: float | None
    ) -> tuple[_Reply, list[bytes]]:
        wait_s = math.inf if timeout_s is None else checked_number("timeout_s", timeout_s, 0)
        deadline_s = time.monotonic() + wait_s
        with self._lock:
            if self._socket.closed:
                raise InputError("This connection is closed. Call connect again.")
            if self._pending:
                earlier, _, asked_s = self._pending
                outdated = time.monotonic() - asked_s > _KEEP_S and self._socket.poll(0)
                if outdated or earlier != request or not isinstance(request, wire.GetFrame):
                    self._pending = None
            while True:
                reply, data = self._exchange(request, deadline_s)
                if isinstance(reply, kind):
                    self.status = None
                    return reply, data
                if isinstance(reply, wire.Refused):
                    raise InputError(reply.message)
                if isinstance(reply, wire.Status):
                    self.status = reply
                if time.monotonic() >= deadline_s:
                    why = self.status.message if self.status else "Is `othereyes serve` running there?"
                    raise TimeoutError(f"Nothing came from {self.address} in {timeout_s:g} s. {why}")

    def _exchange(self, request: wire.Request, deadline_s: float) -> tuple[wire.Reply | None, list[bytes]]:
        """Send the request unless it is on its way, and wait a moment for its reply."""
        while self._drops.poll(0):
            self._drops.recv_multipart()
            self._pending = self.status = None
        if self._pending and time.monotonic() - self._pending[2] > _GIVE_UP_S:
            self._pending = self.status = None
        wait_ms = math.ceil(1000 * min(max(deadline_s - time.monotonic(), 0), 0.1))
        if not self._pending:
            request_id = next(self._ids)
            message = _encoded(msgspec.structs.replace(request, id=request_id))
            try:
                self._socket.poll(wait_ms, zmq.POLLOUT)
                self._clock_asked = (next(self._ids), time.monotonic())
                self._socket.send(_encoded(wire.GetClock(id=self._clock_asked[0])), zmq.NOBLOCK)
                self._socket.send(message, zmq.NOBLOCK)
            except zmq.Again:
                return None, []
            self._pending = (request, request_id, time.monotonic())
        while self._socket.poll(wait_ms):
            header, *data = self._socket.recv_multipart()
            try:
                reply = msgspec.msgpack.decode(header, type=wire.Reply)
            except msgspec.DecodeError:
                raise InputError(
                    f"What answers at {self.address} is not othereyes. Check the address."
                ) from None
            if isinstance(reply, wire.ClockReading) and reply.id == self._clock_asked[0]:
                self._clock.note(self._clock_asked[1], reply.clock_s, time.monotonic())
            if reply.id == self._pending[1]:
                self._pending = None
                return reply, data
        return None, []


def _encoded(request: wire.Request) -> bytes:
    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise TypeError(f"{type(value).__name__} is not a number, text or observer")

    try:
        message = msgspec.msgpack.encode(request, enc_hook=plain)
    except (TypeError, OverflowError) as error:
        raise InputError(f"Cannot send that setting: {error}.") from None
    if len(message) > wire.MOST_REQUEST_BYTES:
        raise InputError(f"A request may hold {wire.MOST_REQUEST_BYTES} bytes, not {len(message)}.")
    return message


def connect(address: str = wire.DEFAULT_ADDRESS) -> Device:
    """Connect to a device. This does not wait for it, and the connection mends itself after any break."""
    return Device(address)
