"""The viewer's server, with plain WebSocket clients in place of browsers."""

import asyncio
import functools
import json
import struct
import time

import aiohttp
import numpy as np
import pytest

from othereyes.stream.client import Device
from othereyes_host.viewer import app, conversation, messages


def in_a_loop(test):
    @functools.wraps(test)
    def run(**fixtures):
        asyncio.run(asyncio.wait_for(test(**fixtures), 60))

    return run


async def reply(socket, *types):
    async for message in socket:
        if message.type is aiohttp.WSMsgType.TEXT and message.json()["type"] in types:
            return message.json()
    raise AssertionError(f"closed with {socket.close_code}")


async def frame(socket, *layers):
    await socket.send_json({"type": "frame", "layers": layers})
    while (message := await socket.receive()).type is aiohttp.WSMsgType.TEXT:
        pass
    data, parts = message.data, []
    while data:
        (size,) = struct.unpack_from("<I", data)
        parts.append(data[4 : 4 + size])
        data = data[4 + size :]
    header = json.loads(parts[0])
    return header, {layer["name"]: part for layer, part in zip(header["layers"], parts[1:], strict=True)}


async def change(socket, **settings):
    await socket.send_json({"type": "set", "id": 7, "settings": settings})
    return await reply(socket, "accepted", "refused")


async def closing_code(socket):
    async for _ in socket:
        pass
    return socket.close_code


@pytest.fixture
def asks(monkeypatch):
    """The connection that made each request for a frame."""
    connections, receive = [], Device.receive

    def counted(self, *arguments):
        connections.append(self)
        return receive(self, *arguments)

    monkeypatch.setattr(Device, "receive", counted)
    return connections


@in_a_loop
async def test_thirty_browsers_share_one_connection_and_get_the_devices_own_jpeg(device, url, asks):
    async def watch(session):
        async with session.ws_connect(url + "stream") as socket:
            return [await frame(socket) for _ in range(5)]

    async with aiohttp.ClientSession() as session:
        seen = await asyncio.gather(*(watch(session) for _ in range(30)))
    for frames in seen:
        sequences = [header["sequence"] for header, _ in frames]
        assert sequences == sorted(set(sequences))
        assert all(layers == {"view": device.latest.encoded("view")[1]} for _, layers in frames)
    assert len(set(asks)) == 1


@in_a_loop
async def test_frames_and_layers_are_asked_for_only_while_someone_looks(device, url, asks):
    async with aiohttp.ClientSession() as session:
        plain, split = [await session.ws_connect(url + "stream") for _ in range(2)]
        await reply(plain, "status")
        await asyncio.sleep(0.2)
        assert not asks

        await frame(split)
        await change(split)  # answered after the device's description, which names its layers
        assert (await frame(split, "reference", "scene", "unheard-of"))[1].keys() == {"view", "reference"}
        assert (await frame(plain))[1].keys() == {"view"}
        await split.close()
        while device.server.wanted_layers():
            await frame(plain)

        count = None  # `plain` stays connected but asks no more, like a hidden tab
        while count != (count := len(asks)):
            await asyncio.sleep(0.5)


@in_a_loop
async def test_a_stalled_browser_holds_up_no_other_and_finds_no_queue(device, url):
    device.view = np.random.default_rng(0).integers(0, 256, (900, 1200, 3), np.uint8)  # a megabyte as JPEG
    async with aiohttp.ClientSession() as session:
        stalled, slow, brisk = [await session.ws_connect(url + "stream") for _ in range(3)]
        await frame(slow)
        for _ in range(25):  # far more than the kernel's buffers hold
            await stalled.send_json({"type": "frame"})  # it goes on asking, but never reads
            newest, _ = await frame(brisk)
        assert (await frame(slow))[0]["sequence"] >= newest["sequence"]


@in_a_loop
async def test_an_old_frame_is_not_given_to_a_new_browser(device, url):
    async with aiohttp.ClientSession() as session:
        first, second = [await session.ws_connect(url + "stream") for _ in range(2)]
        await frame(first)
        device.halt("no-camera", "Plug it in.")
        while (status := await reply(first, "status"))["state"] != "no-camera":
            await first.send_json({"type": "frame"})
        assert status["message"] == "Plug it in."
        await asyncio.sleep(0.5)
        waiting = asyncio.create_task(frame(second))
        await asyncio.sleep(0.1)
        resumed_s = time.time()
        device.resume()
        assert (await waiting)[0]["captured_s"] >= resumed_s


@in_a_loop
async def test_only_its_own_host_and_origin_are_served(url):
    async with aiohttp.ClientSession() as session:

        async def status(path="", **headers):
            async with session.get(url + path, headers=headers) as response:
                assert "default-src 'none'" in response.headers["Content-Security-Policy"]
                return response.status

        assert await status() == await status(Host="localhost:9000") == await status("page/link.js") == 200
        for host in ("example.test", "127.0.0.1.example.test", "localhost.example.test:80", ""):
            assert await status(Host=host) == 403
        assert await status("page/absent.js") == await status("page/..%2Fapp.py") == 404
        for origin in ("http://example.test", "null", "http://127.0.0.1:1"):
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await session.ws_connect(url + "stream", origin=origin)
        await frame(await session.ws_connect(url + "stream", origin=url.rstrip("/")))


@in_a_loop
async def test_garbage_is_refused_and_changes_nothing(device, url):
    before = device.settings
    async with aiohttp.ClientSession() as session, session.ws_connect(url + "stream") as socket:
        for text in (
            "",
            "null",
            '{"type": "reboot"}',
            '{"type": "frame", "layers": [1]}',
            '{"type": "set", "settings": []}',
            '{"type": "set", "settings": {"age": 1e999}}',
            '{"type": "set", "settings": {"age": "\\ud800"}}',
            '{"type": "set", "settings": {"age": ' + "9" * 30 + "}}",
            '{"type": "set", "settings": {"age": ' + "[" * 800 + "]" * 800 + "}}",
            '{"type": "set", "settings": {"age": ' + "[" * 7000 + "]" * 7000 + "}}",
            '{"type": "set", "settings": {"timeout_s": 1}}',
            '{"type": "set", "settings": {"self": 1}}',
        ):
            await socket.send_str(text)
            assert (await reply(socket, "accepted", "refused"))["type"] == "refused", text[:60]
        assert "from 20 to 100" in (await change(socket, age=7))["message"]
        assert device.settings == before
        answer = await change(socket, age=44)
        assert (answer["id"], answer["settings"]["age"], device.settings.observer.age) == (7, 44, 44)


@in_a_loop
async def test_limits_of_size_rate_and_number(device, url, monkeypatch):
    monkeypatch.setattr(app, "MOST_BROWSERS", 4)
    monkeypatch.setattr(conversation, "MOST_CHANGES_PER_S", 2)
    monkeypatch.setattr(conversation, "MOST_MESSAGES_PER_S", 20)
    async with aiohttp.ClientSession() as session:
        large, binary, chatty, fidgety, extra = [await session.ws_connect(url + "stream") for _ in range(5)]
        assert await closing_code(extra) == aiohttp.WSCloseCode.TRY_AGAIN_LATER

        await large.send_str(" " * (messages.MOST_REQUEST_BYTES + 1))
        assert await closing_code(large) == aiohttp.WSCloseCode.MESSAGE_TOO_BIG
        await binary.send_bytes(b"\0")
        assert await closing_code(binary) == aiohttp.WSCloseCode.UNSUPPORTED_DATA
        for _ in range(60):
            await chatty.send_json({"type": "frame"})
        assert await closing_code(chatty) == aiohttp.WSCloseCode.POLICY_VIOLATION

        answers = [await change(fidgety, age=30) for _ in range(10)]
        assert answers[0]["type"] == "accepted"
        assert any("changes a second" in answer.get("message", "") for answer in answers)
        await frame(fidgety)
