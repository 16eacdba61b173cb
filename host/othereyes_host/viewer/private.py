"""The viewer's files that only its own user may read."""

from pathlib import Path

from othereyes.atomic import replacing
from othereyes.errors import InputError
from othereyes.folders import state_folder


def private_path(name: str) -> Path:
    folder = state_folder() / "viewer"
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)
    except OSError as error:
        raise InputError(
            f"Cannot keep the viewer's secrets in {folder}: {error.strerror}. Check the folder's permissions."
        ) from None
    return folder / name


def write_private(path: Path, data: bytes) -> None:
    with replacing(path, private=True) as scratch:
        scratch.write_bytes(data)
