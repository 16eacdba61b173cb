"""The scanline kernels against a slow, obvious decoder, on sound and on damaged data."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from othereyes import InputError
from othereyes.scene.formats import rgbe
from tests.scene import samples


def slow_decode(data, lines, length):
    """None for damaged data."""
    stream, picture = list(data[::-1]), []

    def take(count):
        return [stream.pop() for _ in range(count)]

    try:
        for _ in range(lines):
            if 8 <= length < 32768 and stream[-2:] == [2, 2] and stream[-3] < 128:
                if int.from_bytes(take(4)[2:]) != length:
                    return None
                channels = [[], [], [], []]
                for channel in channels:
                    while len(channel) < length:
                        code = stream.pop()
                        channel += take(1) * (code - 128) if code > 128 else take(code)
                if any(len(channel) > length for channel in channels):
                    return None
                picture.append(list(zip(*channels, strict=True)))
                continue
            row, weight = [], 1
            while len(row) < length:
                pixel = take(4)
                if pixel[:3] != [1, 1, 1]:
                    row, weight = [*row, pixel], 1
                elif weight > 65536 or len(row) + pixel[3] * weight > length:
                    return None
                else:
                    row, weight = row + [row[-1]] * (pixel[3] * weight), weight * 256
            picture.append(row)
    except IndexError:
        return None
    return np.array(picture, np.uint8)


def fuzz(cases):
    """Decode damaged copies of all three codings both ways. Return how many were accepted."""
    random = np.random.default_rng(0)
    pixels = samples.rgbe(3, 12)
    old = bytes([200, 9, 9, 130, 1, 1, 1, 10, 130, 7, 7, 131]) * 3
    seeds = [rgbe.encode(pixels).tobytes(), pixels.tobytes(), old]
    awkward = [
        b"\0",
        b"\1",
        b"\x80",
        b"\x81",
        b"\xff",
        b"\1\1\1\0",
        b"\1\1\1\2",
        b"\1\1\1\xff",
        b"\2\2\0\x0c",
        b"",
    ]
    accepted = 0
    for case in range(cases):
        data = bytearray(seeds[case % 3])
        for _ in range(random.integers(4)):
            at = random.integers(len(data) + 1)
            piece = awkward[random.integers(len(awkward))] if random.random() < 0.7 else random.bytes(1)
            data[at : at + random.choice([0, 1, len(piece), 1000], p=[0.2, 0.2, 0.5, 0.1])] = piece
        lines, length = (3, 12) if random.random() < 0.8 else map(int, random.integers(1, [5, 300]))
        expected = slow_decode(data, lines, length)
        try:
            found = rgbe.decode(np.frombuffer(bytes(data), np.uint8), lines, length)
        except InputError:
            found = None
        assert np.array_equal(found, expected), (bytes(data), lines, length)
        accepted += found is not None
    return accepted


def encode_worst_cases():
    for length in (8, 127, 128, 129, 256, 1000):
        for period in range(1, 140):
            row = np.arange(length) % 251
            row[np.arange(length) % (period + 4) < 4] = 255
            pixels = np.repeat(row.astype(np.uint8), 4).reshape(1, length, 4)
            assert np.array_equal(slow_decode(rgbe.encode(pixels).tobytes(), 1, length), pixels)


def test_fuzzing_with_every_index_checked(tmp_path):
    """In a process and a cache of its own, because cached kernels were compiled without the checks."""
    cases = int(os.environ.get("OTHEREYES_FUZZ_CASES", 6000))
    script = f"from tests.scene.test_rgbe import *; encode_worst_cases(); print(fuzz({cases}))"
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=Path(__file__).parents[2], env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()
    assert 0.2 * cases < int(done.stdout) < 0.8 * cases


def test_fuzzing_the_kernel_as_shipped():
    assert 400 < fuzz(2000) < 1600


def test_old_run_lengths_carry_into_higher_bytes():
    data = np.array([200, 9, 9, 130, 1, 1, 1, 5, 1, 1, 1, 2, 130, 7, 7, 131], np.uint8)
    row = rgbe.decode(data, 1, 519)[0]
    assert (row[:518] == [200, 9, 9, 130]).all()
    assert row[518].tolist() == [130, 7, 7, 131]


@given(st.lists(st.tuples(st.integers(128, 131), st.integers(1, 300)), min_size=1, max_size=8))
def test_encoding_is_lossless(runs):
    row = np.concatenate([np.full((count, 4), value, np.uint8) for value, count in runs])
    assert np.array_equal(slow_decode(rgbe.encode(row[None]).tobytes(), 1, len(row))[0], row)


@given(st.floats(1e-30, 1e36))
def test_a_value_is_kept_to_half_a_step(value):
    values = np.full((1, 1, 3), value, np.float32)
    assert rgbe.to_floats(rgbe.from_floats(values)) == pytest.approx(values, rel=1 / 255, abs=0)
