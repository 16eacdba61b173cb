"""Who gets in. The server hears only from local programs, and from clients that are paired now."""

import itertools
import logging
import math
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import zmq
from zmq.utils import z85

from othereyes.errors import InputError
from othereyes.stream import pairing
from othereyes.stream.address import endpoint, is_local
from othereyes.stream.connections import Connection
from othereyes.stream.listening import LOCAL, NETWORK, Door, bind_both

log = logging.getLogger("othereyes")

_READ_KEYS_S = 0.5
_LOOK_S = 0.025  # an endless message grows for twice this long at most
_IDLE_S = 0.1
_AT_ONCE = 16  # messages from one socket, before the viewers get their turn
_MOST_PARTS = 8
_WARN_S = 60.0


@dataclass(frozen=True)
class Caller:
    """One connection, for as long as it lasts."""

    badge: str
    """Given by the gate, so that no caller can claim another's as it can a routing id."""
    door: Door
    routing_id: bytes
    descriptor: int

    @property
    def key(self) -> str:
        return self.badge.split(" ")[2]

    @property
    def connection(self) -> Connection | None:
        return self.door.connections.by_descriptor.get(self.descriptor)

    def cut(self) -> None:
        if connection := self.connection:
            connection.cut()


class Gate:
    """Listens from construction. After that, one thread does everything, including answering handshakes."""

    def __init__(self, address: str, keys: str | os.PathLike[str] | None) -> None:
        self._folder = pairing.own_folder() if keys is None else Path(keys)
        try:
            self._identity = None if is_local(address) else pairing.identity(self._folder)
        except InputError as error:
            raise InputError(f"Will not serve on {address}. {error}") from None
        self._admitted: set[str] = set()
        self._problems: list[str] = []
        self._read_s = self._looked_s = self._warned_s = -math.inf
        self._password, self._serials = secrets.token_hex(16), itertools.count()

        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()  # each has one place for a ZAP handler
        self._zap = self._context.socket(zmq.ROUTER)
        self._zap.linger = 0
        self._zap.bind("inproc://zeromq.zap.01")
        self._doors = [Door(self._context)]
        try:
            if self._identity:
                self._doors.append(Door(self._context, self._identity.secret_key))
                self.address = bind_both(self._doors[1], self._doors[0], endpoint(address))
            else:
                self.address = self._doors[0].bind(endpoint(address))
        except (zmq.ZMQError, OSError) as error:
            self.close()
            raise InputError(
                f"Cannot serve on {address}: {zmq.strerror(error.errno or 0)}. If othereyes is already "
                "running there, stop it; or choose another address with --bind."
            ) from None
        self.poller = zmq.Poller()
        self.poller.register(self._zap, zmq.POLLIN)
        for door in self._doors:
            self.poller.register(door.router, zmq.POLLIN)
            self.poller.register(door.connections.news, zmq.POLLIN)
        self._read_keys()

    @property
    def patience_s(self) -> float:
        """`requests` has work to do this often, even if nothing is ready."""
        return _LOOK_S if any(door.connections.by_descriptor for door in self._doors) else _IDLE_S

    def requests(self, ready: dict[Any, int]) -> Iterator[tuple[Caller, bytes | None]]:
        """Some of those waiting, given what `poller` found. None stands for a message in several parts."""
        for door in self._doors:
            if door.connections.news in ready:
                door.connections.update()
        if self._zap in ready:
            self._answer_handshakes()
        for door in self._doors:
            if door.router in ready:
                yield from self._received(door)
        self._look_round()

    def admits(self, caller: Caller) -> bool:
        return caller.door.local or caller.key in self._admitted

    def send(self, caller: Caller, *parts: bytes) -> zmq.MessageTracker | None:
        """Return what tells when the largest part has left, unless all are small.

        A ROUTER never blocks: it drops what a caller that has stopped reading has no room for.
        """
        if not self.admits(caller):
            return None
        router, tracker = caller.door.router, None
        largest = max(parts, key=len)
        router.send(caller.routing_id, zmq.SNDMORE)
        for number, part in enumerate(parts, 1):
            more = zmq.SNDMORE if number < len(parts) else 0
            if part is largest and len(part) >= zmq.COPY_THRESHOLD:
                tracker = router.send(part, more, copy=False, track=True)
            else:
                router.send(part, more, copy=False)
        return tracker

    def close(self) -> None:
        for door in self._doors:
            door.close()
        self._zap.close()
        self._context.term()

    def _received(self, door: Door) -> Iterator[tuple[Caller, bytes | None]]:
        for _ in range(_AT_ONCE):
            try:
                routing_id = door.router.recv(zmq.NOBLOCK)
            except zmq.Again:
                return
            part = door.router.recv(copy=False)
            caller = self._caller(door, routing_id, part)
            message, parts = part.bytes, 1
            while part.more:
                part, parts = door.router.recv(copy=False), parts + 1
                if caller and parts == _MOST_PARTS:
                    caller.cut()
            if caller and not self.admits(caller):
                caller.cut()
            elif caller:
                if connection := caller.connection:
                    connection.key, connection.heard = caller.key, True
                yield caller, message if parts == 1 else None

    def _caller(self, door: Door, routing_id: bytes, part: zmq.Frame) -> Caller | None:
        # ZeroMQ without a ZAP handler can admit anyone, and lets them name a User-Id. They lack the password.
        with suppress(zmq.ZMQError, UnicodeDecodeError):
            badge = str(part.get("User-Id"))
            if badge.startswith(f"{self._password} "):
                return Caller(badge, door, routing_id, _descriptor(part))
        return None

    def _answer_handshakes(self) -> None:
        """As ZeroMQ's RFC 27, ZAP, has it."""
        for _ in range(_AT_ONCE):
            try:
                route, _, version, number, *asked = self._zap.recv_multipart(zmq.NOBLOCK)
            except zmq.Again:
                return
            domain, peer, _, mechanism, *credentials = asked
            key = None
            if (domain.decode(), mechanism) == (LOCAL, b"NULL"):
                key = ""
            elif (domain.decode(), mechanism) == (NETWORK, b"CURVE"):
                key = self._known(z85.encode(credentials[0]).decode(), peer.decode())
            badge = f"{self._password} {next(self._serials)} {key}".encode()
            verdict = [b"400", b"Not paired", b""] if key is None else [b"200", b"OK", badge]
            self._zap.send_multipart([route, b"", version, number, *verdict, b""])

    def _known(self, key: str, peer: str) -> str | None:
        if key not in self._admitted:
            self._read_keys()  # it may have been added a moment ago
        if key in self._admitted:
            return key
        if time.monotonic() - self._warned_s > _WARN_S:
            self._warned_s = time.monotonic()
            log.warning("Turned away %s, whose key is not paired.", peer)
        return None

    def _look_round(self) -> None:
        now_s = time.monotonic()
        if now_s - self._read_s >= _READ_KEYS_S:
            self._read_keys()
        if now_s - self._looked_s >= _LOOK_S:
            self._looked_s = now_s
            for door in self._doors:
                for connection in door.connections.by_descriptor.values():
                    if connection.is_endless() or (connection.key and connection.key not in self._admitted):
                        connection.cut()

    def _read_keys(self) -> None:
        """Whatever is wrong with the files, the result is fewer clients, never more."""
        self._read_s, self._admitted = time.monotonic(), set()
        if not self._identity:
            return
        try:
            if pairing.identity(self._folder) != self._identity:
                raise InputError("The device's own key has changed. Restart the service.")
            clients, problems = pairing.clients(self._folder)
        except InputError as error:
            clients, problems = {}, [str(error)]
        self._admitted = {client.public_key for client in clients.values()}
        if not clients:
            problems.append("No other machine can connect. `othereyes pair` shows how to admit one.")
        for problem in problems:
            if problem not in self._problems:
                log.warning("%s", problem)
        self._problems = problems


def _descriptor(part: zmq.Frame) -> int:
    with suppress(zmq.ZMQError):
        return int(part.get(zmq.SRCFD))
    return -1
