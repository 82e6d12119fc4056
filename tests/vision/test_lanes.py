import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest
from numba.core.codegen import get_host_cpu_features

from mot.vision.lanes import LANES, dot_bytes, evens, load, odds, splat_word, store, with_byte


@numba.njit
def dot_words(unsigned, signed, sums):
    for x in range(0, len(sums), LANES):
        store(sums, (x,), dot_bytes(load(unsigned, (x,)), load(signed, (x,)), load(sums, (x,))))


def test_byte_dot_products_are_exact():
    generator = np.random.default_rng(0)
    unsigned, signed = (generator.integers(least, 128, (64, 4)).astype(np.int8) for least in (0, -127))
    unsigned[:2], signed[0], signed[1] = 127, 127, -127
    sums = np.arange(64, dtype=np.int32)
    dot_words(unsigned.view(np.int32).ravel(), signed.view(np.int32).ravel(), sums)
    np.testing.assert_array_equal(sums, np.arange(64) + (unsigned.astype(int) * signed).sum(axis=1))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="chooses among x86 instruction sets")
@pytest.mark.parametrize("features", ["", "+avx2", "+avx512bw"])
def test_byte_dot_products_are_exact_on_older_processors(features):
    if features and features not in get_host_cpu_features().split(","):
        pytest.skip(f"this processor cannot run {features}")
    older = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
    result = subprocess.run([sys.executable, __file__], env=os.environ | older, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_even_and_odd_places_become_the_bytes_of_a_word():
    @numba.njit
    def pack_pairs(values, words):
        first, second = load(values, (0,)), load(values, (LANES,))
        store(words, (0,), with_byte(with_byte(splat_word(0), evens(first, second), 0), odds(first, second), 2))

    words = np.zeros(LANES, np.int32)
    pack_pairs(np.arange(2 * LANES, dtype=np.float32) + 0.9, words)
    np.testing.assert_array_equal(words.view(np.int16), np.arange(2 * LANES))


if __name__ == "__main__":
    test_byte_dot_products_are_exact()
