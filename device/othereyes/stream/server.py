"""The device's end of the stream: one ROUTER socket that answers each request with the newest frame."""

import os
import socket
import threading
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Protocol

import msgspec
import zmq

from othereyes.errors import InputError
from othereyes.stream import layers, wire
from othereyes.stream.address import endpoint, is_local

MOST_VIEWERS = 256
_REMEMBER_S = 1.0  # how long a layer is computed after the last request for it
_FORGET_S = 10.0


class Controls(Protocol):
    """What the server asks of the service. Both are called on the server's thread."""

    def describe(self) -> wire.Description: ...

    def change(self, settings: Mapping[str, Any]) -> tuple[dict[str, Any], int]:
        """Apply all of the settings or raise InputError. Return those now in force, and their revision."""


@dataclass
class Publication:
    """A frame on offer. Each layer is encoded when first asked for, once for all viewers."""

    header: wire.FrameHeader
    contents: dict[str, layers.Content]
    revision: int
    """Of the settings that it was made with."""
    made_s: float = field(default_factory=time.monotonic)
    _encoded: dict[tuple[str, bool], tuple[wire.Layer, bytes]] = field(default_factory=dict)

    def encoded(self, name: str, lossless: bool) -> tuple[wire.Layer, bytes]:
        if (name, lossless) not in self._encoded:
            self._encoded[name, lossless] = layers.encode(name, self.contents[name], lossless)
        return self._encoded[name, lossless]


@dataclass
class _Viewer:
    heard_s: float = 0.0
    sequence: int = -1
    revision: int = 0
    """A viewer that has changed a setting gets no frame from before the change."""
    waiting: deque[tuple[wire.GetFrame, float]] = field(default_factory=deque)


class Server:
    """Serves on a thread of its own from construction until `close`."""

    def __init__(self, address: str, controls: Controls, keys: str | os.PathLike[str] | None = None) -> None:
        if not is_local(address):
            raise InputError(
                f"Will not serve on {address}: the stream is not encrypted, so it stays on this machine. "
                "Bind to 127.0.0.1, and watch from elsewhere through `ssh -L 5555:127.0.0.1:5555 DEVICE`."
            )
        self.status = wire.Status(state="starting", message="The device is starting.")
        self._controls = controls
        self._layer_names = controls.describe().layers
        self._latest: Publication | None = None
        self._asked_s = dict.fromkeys(self._layer_names, -_REMEMBER_S)
        self._viewers: dict[bytes, _Viewer] = {}
        self._socket = _bound(endpoint(address))
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._bell, self._ear = socket.socketpair()
        self._bell.setblocking(False)
        self._thread = threading.Thread(target=self._serve, name="stream", daemon=True)
        self._thread.start()

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def wanted_layers(self) -> set[str]:
        now_s = time.monotonic()
        return {name for name, asked_s in self._asked_s.items() if now_s - asked_s < _REMEMBER_S}

    def publish(self, publication: Publication) -> None:
        self._latest = publication
        with suppress(BlockingIOError):
            self._bell.send(b"!")

    def close(self) -> None:
        self._bell.close()
        self._thread.join(timeout=5)

    def _serve(self) -> None:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._ear.fileno(), zmq.POLLIN)
        with self._socket, self._ear:
            while True:
                ready = dict(poller.poll(100))
                if self._ear.fileno() in ready and not self._ear.recv(4096):
                    return
                if self._socket in ready:
                    identity, *parts = self._socket.recv_multipart()
                    self._handle(identity, parts)
                self._answer_waiting()

    def _handle(self, identity: bytes, parts: list[bytes]) -> None:
        request_id = 0
        try:
            if len(parts) != 1:
                raise InputError("A request is one MessagePack map in one part. Use a DEALER socket.")
            envelope = _decoded(parts[0], _AnyRequest)
            request_id = envelope.id
            if envelope.v != wire.VERSION:
                raise InputError(
                    f"This device speaks version {wire.VERSION}, not {envelope.v}. Update the older end."
                )
            reply = self._reply(self._viewer(identity), _decoded(parts[0], wire.Request))
        except InputError as error:
            reply = wire.Refused(message=str(error))
        if reply:
            self._send(identity, reply, request_id)

    def _viewer(self, identity: bytes) -> _Viewer:
        if identity not in self._viewers and len(self._viewers) >= MOST_VIEWERS:
            idle = [known for known, viewer in self._viewers.items() if not viewer.waiting]
            if not idle:
                raise InputError(
                    f"The device has {MOST_VIEWERS} viewers already. Watch through `othereyes view`."
                )
            del self._viewers[min(idle, key=lambda known: self._viewers[known].heard_s)]
        viewer = self._viewers.setdefault(identity, _Viewer())
        viewer.heard_s = time.monotonic()
        return viewer

    def _reply(self, viewer: _Viewer, request: wire.Request) -> wire.Reply | None:
        if isinstance(request, wire.GetClock):
            return wire.ClockReading(clock_s=time.monotonic())
        if isinstance(request, wire.Describe):
            return self._controls.describe()
        if isinstance(request, wire.Set):
            settings, viewer.revision = self._controls.change(request.settings)
            return wire.Accepted(settings=settings)
        for name in request.layers:
            if name not in self._layer_names:
                raise InputError(f"Unknown layer {name!r:.60}. Choose from {', '.join(self._layer_names)}.")
        if len(viewer.waiting) >= wire.MOST_OUTSTANDING:
            raise InputError(
                f"Only {wire.MOST_OUTSTANDING} requests for frames may wait. Read a reply first."
            )
        self._asked_s.update(dict.fromkeys(request.layers, viewer.heard_s))
        viewer.waiting.append((request, viewer.heard_s))
        return None

    def _answer_waiting(self) -> None:
        now_s, latest = time.monotonic(), self._latest
        if latest and now_s - latest.made_s > wire.HOLD_S:
            latest = None  # an old picture must not pass for a live one
        for identity, viewer in list(self._viewers.items()):
            while viewer.waiting:
                request, asked_s = viewer.waiting[0]
                names = list(dict.fromkeys(["view", *request.layers]))
                if (
                    latest
                    and latest.header.sequence > viewer.sequence
                    and latest.revision >= viewer.revision
                    and latest.contents.keys() >= set(names)
                ):
                    viewer.sequence = latest.header.sequence
                    described, data = zip(*(latest.encoded(n, request.lossless) for n in names), strict=True)
                    header = msgspec.structs.replace(
                        latest.header, layers=list(described), sent_s=time.time()
                    )
                    self._send(identity, header, request.id, *data)
                elif now_s - asked_s > wire.HOLD_S - 0.1:
                    self._send(identity, self.status, request.id)
                else:
                    break
                viewer.waiting.popleft()
            if now_s - viewer.heard_s > _FORGET_S:
                del self._viewers[identity]

    def _send(self, identity: bytes, reply: wire.Reply, request_id: int, *data: bytes) -> None:
        # A ROUTER never blocks: it drops what a viewer that has stopped reading has no room for.
        header = msgspec.msgpack.encode(msgspec.structs.replace(reply, id=request_id))
        self._socket.send_multipart([identity, header, *data], copy=False)


class _AnyRequest(msgspec.Struct):
    v: int = wire.VERSION
    id: int = 0


def _decoded(data: bytes, kind: Any) -> Any:
    try:
        return msgspec.msgpack.decode(data, type=kind)
    except (msgspec.DecodeError, RecursionError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"That is not a request of the othereyes wire format: {error!s:.200}.") from None


def _bound(address: str) -> zmq.Socket:
    router: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.ROUTER)
    router.linger = 0
    router.ipv6 = "[" in address
    router.maxmsgsize = wire.MOST_REQUEST_BYTES
    router.rcvhwm = router.sndhwm = 16
    router.heartbeat_ivl, router.heartbeat_timeout = 2000, 10_000
    try:
        router.bind(address)
    except zmq.ZMQError as error:
        router.close()
        raise InputError(
            f"Cannot serve on {address}: {zmq.strerror(error.errno or 0)}. If othereyes is already running "
            "there, stop it; or choose another address with --bind."
        ) from None
    return router
