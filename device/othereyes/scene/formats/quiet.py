"""Calling other people's decoders, which print their complaints and raise whatever they like."""

import io
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

from othereyes.errors import InputError
from othereyes.scene.formats.limits import damaged

_ONE_AT_A_TIME = threading.RLock()
_COMPLAINT = re.compile(
    rb"^(?:\[ ?(?:WARN|ERROR):|libpng |TIFF|.*(?:EXR_ERR_|: data corrupted|: Unexpected end of file)).*\n+",
    re.MULTILINE,
)


@contextmanager
def decoding(what: str) -> Iterator[None]:
    """Turn any failure in the block into "`what` does not decode", and keep the library's own words back.

    The streams belong to the whole process, so what other threads print meanwhile is passed on afterwards.
    """
    with _ONE_AT_A_TIME, ExitStack() as held:
        with suppress(OSError):  # no stderr, or nowhere to hold it
            held.enter_context(_stderr_held())
        try:
            with redirect_stdout(io.StringIO()) as printed:  # OpenEXR complains through print()
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise damaged(f"its {what} does not decode") from error
        if printed.tell():
            print(printed.getvalue(), end="", file=sys.stdout)


@contextmanager
def _stderr_held() -> Iterator[None]:
    with os.fdopen(os.dup(2), "wb") as real, tempfile.TemporaryFile() as held:
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real.fileno(), 2)
        held.seek(0)
        with suppress(OSError):
            real.write(_COMPLAINT.sub(b"", held.read()))
