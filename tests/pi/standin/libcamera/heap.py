"""Ordinary memory in place of /dev/dma_heap, so that picamera2's own allocator can run."""

import errno
import os
import sys
import time
from types import SimpleNamespace

from . import rig


class _Heap:
    def __init__(self):
        if rig.current.has("no heap"):
            raise PermissionError(errno.EACCES, "Permission denied", "/dev/dma_heap/vidbuf_cached")

    def alloc(self, name, size):
        if rig.current.has("no memory"):
            raise OSError(errno.ENOMEM, "Cannot allocate memory")
        descriptor = os.memfd_create(name)
        os.ftruncate(descriptor, size)
        return sys.modules["picamera2.dma_heap"].UniqueFD(descriptor)

    def close(self):
        pass


def _sync(*_):
    time.sleep(1e-4)  # like the real call, this gives up the GIL
    return 0


def lend():
    if allocator := sys.modules.get("picamera2.allocators.dmaallocator"):
        allocator.DmaHeap, allocator.fcntl = _Heap, SimpleNamespace(ioctl=_sync)
