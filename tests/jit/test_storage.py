"""Compiled kernels on disk, after an upgrade, a power cut or a full card."""

import importlib.util
import sys
from contextlib import suppress

import pytest

from othereyes.jit import storage

KERNEL = """
from othereyes.jit import kernel
from othereyes.between import (
    FACTOR,
)

@kernel
def scaled(value):
    return FACTOR * value
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """As a new process does: what a kernel gives, and whether it came from the disk."""
    monkeypatch.setattr(storage, "_PACKAGE", tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "own.py").write_text(KERNEL)
    (tmp_path / "between.py").write_text("from othereyes.constants import FACTOR")

    def start(factor):
        (tmp_path / "constants.py").write_text(f"FACTOR = {factor}")
        storage._read.cache_clear()
        storage._stamp.cache_clear()
        for name in ("constants", "between", "own"):
            spec = importlib.util.spec_from_file_location(f"othereyes.{name}", tmp_path / f"{name}.py")
            monkeypatch.setitem(sys.modules, spec.name, module := importlib.util.module_from_spec(spec))
            spec.loader.exec_module(module)
        return module.scaled(10), bool(module.scaled.stats.cache_hits)

    return start


def test_a_change_two_imports_away_compiles_the_kernel_again(start):
    assert [start(2), start(2), start(3), start(3)] == [(20, False), (20, True), (30, False), (30, True)]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept_bytes", [0, 40])
def test_a_file_that_was_cut_short_is_replaced(start, tmp_path, pattern, kept_bytes):
    start(2)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert [start(2), start(2)] == [(20, False), (20, True)]


def test_a_file_with_a_hole_in_its_machine_code_is_replaced(start, tmp_path):
    start(2)
    (file,) = tmp_path.rglob("*.nbc")
    whole = file.read_bytes()
    file.write_bytes(whole[:1024] + bytes(512) + whole[1536:])
    assert [start(2), start(2)] == [(20, False), (20, True)]


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_fault_after_the_index_is_written_leaves_no_old_kernel_in_use(start, monkeypatch, fault):
    def refuse(*_):
        raise fault

    start(2)
    with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
        patch.setattr("numba.core.caching.IndexDataCacheFile._save_data", refuse)
        assert start(3) == (30, False)
    assert start(3) == (30, False)
