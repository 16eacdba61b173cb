"""What passes between the page and its server. Both ship together, so none of this is public.

The page sends the stream's own requests, "frame" and "set", as JSON. It gets the stream's replies as JSON,
except for frames, which are binary: see `Parcel`. With an eye tracker it also gets a `Tracking`.
"""

import struct
import time

import msgspec

from othereyes.errors import InputError
from othereyes.stream import wire
from othereyes.stream.client import Shot
from othereyes_host.pupil import Tracking

MOST_REQUEST_BYTES = 16 * 1024


def decode_request(text: str) -> wire.GetFrame | wire.Set:
    try:
        return msgspec.json.decode(text, type=wire.GetFrame | wire.Set)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"The viewer does not understand that message: {error!s:.200}.") from None


def encode_reply(reply: wire.Reply | Tracking) -> str:
    return msgspec.json.encode(reply).decode()


class Parcel:
    """A frame for browsers, packed once for each choice of layers. No layer is encoded again.

    The bytes are a series of parts, each after its length as a little-endian uint32: the frame's header as
    JSON, then one part for each of its `layers`.
    """

    def __init__(self, shot: Shot) -> None:
        self.layers = frozenset(shot.encoded)
        self._shot = shot
        self._received_s = time.monotonic()
        self._packed: dict[frozenset[str], bytes] = {}

    @property
    def fresh(self) -> bool:
        return time.monotonic() - self._received_s < wire.HOLD_S

    def packed(self, names: frozenset[str]) -> bytes:
        if names not in self._packed:
            header, encoded = self._shot.header, self._shot.encoded
            layers = [layer for layer in header.layers if layer.name == "view" or layer.name in names]
            parts = [msgspec.json.encode(msgspec.structs.replace(header, layers=layers))]
            parts += [encoded[layer.name] for layer in layers]
            self._packed[names] = b"".join(
                piece for part in parts for piece in (struct.pack("<I", len(part)), part)
            )
        return self._packed[names]
