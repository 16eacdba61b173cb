"""Reading small text files as people's editors save them."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

from othereyes.errors import InputError

MOST_BYTES = 4 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | os.PathLike[str]) -> str:
    """Decode UTF-8, or UTF-16 or UTF-32 with a byte-order mark, with every kind of line end as a newline."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{path} is over {MOST_BYTES >> 20} MiB, the limit for text. Is it the right file?")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not UTF-8 text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{path} is not text, or is UTF-16 with no byte-order mark. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} nests its brackets too deeply. Is it the right file?") from None
    except ValueError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write name = value, with text in straight quotes and a "
            "point for decimals."
        ) from None
