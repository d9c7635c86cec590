import numba
import numpy as np
import pytest
from scipy.linalg import hadamard

from rovib_pl.circuits.lookup import butterflies
from rovib_pl.circuits.lookup.transform import walsh_transform
from rovib_pl.errors import InputError


@pytest.mark.parametrize("dtype", [np.int64, np.float64])
@pytest.mark.parametrize(
    "shape", [(1,), (2,), (3, 8), (128,), (2**14, 32), (2**13, 64), (2**12, 128)]
)
def test_it_is_the_hadamard_matrix(shape, dtype):
    given = np.random.default_rng(0).integers(-999, 999, size=shape).astype(dtype)
    expected = given @ hadamard(shape[-1], dtype=float)
    walsh_transform(given)
    assert np.array_equal(given, expected)


@pytest.mark.parametrize("bits", [19, 22, 23])
def test_large_transforms_against_direct_sums_and_their_own_inverse(bits):
    rng = np.random.default_rng(bits)
    given = rng.integers(-(2**15), 2**15, size=2**bits)
    spectrum = given.copy()
    walsh_transform(spectrum)
    for mask in rng.integers(2**bits, size=3):
        odd = np.bitwise_count(np.arange(2**bits) & mask) & 1
        assert spectrum[mask] == given.sum() - 2 * (given * odd).sum()
    walsh_transform(spectrum)
    assert np.array_equal(spectrum, given << bits)


@pytest.mark.parametrize("length", [4, 2**20])
def test_overflow_is_refused_before_anything_changes(length):
    largest = np.full(length, 2**63 // length - 1)
    walsh_transform(largest)
    assert largest[0] == 2**63 - length
    for sign in (1, -1):
        given = np.zeros(length, dtype=np.int64)
        given[-1] = sign * (2**63 // length + 1)
        with pytest.raises(InputError, match="overflow"):
            walsh_transform(given)
        assert np.count_nonzero(given) == 1


@pytest.mark.parametrize("array", [np.ones(3), np.ones(0), np.ones(4, np.int32), np.ones(8)[::2]])
def test_unsuitable_arrays_are_refused(array):
    with pytest.raises(InputError):
        walsh_transform(array)


def test_it_compiles_without_a_folder_to_cache_in(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(_twice)
    assert butterflies._compiled(_twice)(21) == 42


def _twice(number):
    return 2 * number
