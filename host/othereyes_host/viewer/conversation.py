"""One browser's WebSocket."""

import asyncio
import time
from contextlib import suppress

from aiohttp import WSCloseCode, WSMsgType, web

from othereyes.errors import InputError
from othereyes.stream import wire
from othereyes_host.pupil import Tracking
from othereyes_host.viewer.allowance import Allowance
from othereyes_host.viewer.messages import decode_request, encode_reply
from othereyes_host.viewer.relay import Relay, Watcher

MOST_CHANGES_PER_S = 30
MOST_MESSAGES_PER_S = 400
_PULSE_S = 1.0  # the status is repeated, so that the page can tell a quiet server from a dead one


async def converse(socket: web.WebSocketResponse, relay: Relay) -> None:
    """Until the browser leaves. If it stops reading, only its own two tasks wait."""
    with relay.watcher() as watcher:
        async with asyncio.TaskGroup() as tasks:
            speaking = tasks.create_task(_speak(socket, relay, watcher))
            with suppress(ConnectionError):
                await _listen(socket, relay, watcher)
            speaking.cancel()


async def _listen(socket: web.WebSocketResponse, relay: Relay, watcher: Watcher) -> None:
    messages, changes = Allowance(MOST_MESSAGES_PER_S), Allowance(MOST_CHANGES_PER_S)
    async for message in socket:
        if message.type is not WSMsgType.TEXT:
            await socket.close(code=WSCloseCode.UNSUPPORTED_DATA, message=b"Send JSON text.")
            return
        if not messages.spend():
            await socket.close(code=WSCloseCode.POLICY_VIOLATION, message=b"Too many messages.")
            return
        reply: wire.Reply
        request_id = 0
        try:
            request = decode_request(message.data)
            request_id = request.id
            if isinstance(request, wire.GetFrame):
                relay.ask(watcher, request.layers)
                continue
            if not changes.spend():
                raise InputError(
                    f"That is over {MOST_CHANGES_PER_S} changes a second. Try again in a moment."
                )
            reply = wire.Accepted(id=request_id, settings=await relay.change(request.settings))
        except InputError as error:
            reply = wire.Refused(id=request_id, message=str(error))
        await socket.send_str(encode_reply(reply))


async def _speak(socket: web.WebSocketResponse, relay: Relay, watcher: Watcher) -> None:
    status: wire.Status | None = None
    description: wire.Description | None = None
    tracking: Tracking | None = None
    pulse_s = 0.0
    with suppress(ConnectionError):
        while True:
            watcher.news.clear()
            if relay.description and relay.description != description:
                await socket.send_str(encode_reply(description := relay.description))
            if relay.uplink.status != status or time.monotonic() >= pulse_s:
                await socket.send_str(encode_reply(status := relay.uplink.status))
                pulse_s = time.monotonic() + _PULSE_S
            if relay.tracker and relay.tracker.tracking != tracking:
                await socket.send_str(encode_reply(tracking := relay.tracker.tracking))
            if frame := relay.take(watcher):
                await socket.send_bytes(frame)
            with suppress(TimeoutError):
                async with asyncio.timeout(_PULSE_S):
                    await watcher.news.wait()
