"""Plain WebSocket clients in place of browsers."""

import asyncio
import functools
import json
import struct

import aiohttp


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


async def frame(socket, *layers, **wishes):
    await socket.send_json({"type": "frame", "layers": layers, **wishes})
    while (message := await socket.receive()).type is aiohttp.WSMsgType.TEXT:
        pass
    data, parts = message.data, []
    while data:
        (size,) = struct.unpack_from("<I", data)
        parts.append(data[4 : 4 + size])
        data = data[4 + size :]
    header = json.loads(parts[0])
    return header, {layer["name"]: parts[layer["part"]] for layer in header["layers"]}


async def change(socket, **settings):
    await socket.send_json({"type": "set", "id": 7, "settings": settings})
    return await reply(socket, "accepted", "refused")


async def closing_code(socket):
    async for _ in socket:
        pass
    return socket.close_code
