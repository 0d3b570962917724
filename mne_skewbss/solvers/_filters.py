"""A zero-phase filter that works on segments of any length."""

from functools import lru_cache

import numpy as np
from scipy import fft

from .._threads import in_parallel

_VALUES_AT_ONCE = 2**17
_LEAST_POWER = 1e-20
_MAINS_HZ, _NOTCH_HZ = (50, 60, 100, 120, 150), 1.5


@lru_cache(maxsize=24)
def _gain(
    n: int, sfreq: float, low: float | None, high: float | None, order: int, mains: bool
) -> np.ndarray:
    freqs = np.arange(n) * sfreq / (2 * n)
    power = np.ones(n)
    if low:
        ratio = (freqs / low) ** (2 * order)
        power *= ratio / (1 + ratio)
    if high:
        power /= 1 + (freqs / high) ** (2 * order)
    for line in _MAINS_HZ if mains else ():
        # Beyond ten widths a notch changes nothing.
        near = slice(*np.searchsorted(freqs, [line - 10 * _NOTCH_HZ, line + 10 * _NOTCH_HZ]))
        distance = np.square(np.square(np.square((freqs[near] - line) / _NOTCH_HZ)))
        power[near] *= distance / (1 + distance)
    # Products with smaller gains underflow, which is slow.
    return np.sqrt(power * (power > _LEAST_POWER))


@lru_cache(maxsize=4)
def cosines(length: int, count: int | None = None) -> np.ndarray:
    """Return the first rows of the orthonormal cosine transform, in single precision.

    On short windows of an odd length, a product with them is faster than the FFT.
    """
    return fft.idct(np.eye(count or length, length), norm="ortho").astype(np.float32)


def zero_phase(
    x: np.ndarray,
    sfreq: float,
    low: float | None,
    high: float | None,
    order: int = 4,
    *,
    mains: bool = False,
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Apply a Butterworth magnitude response, 3 dB down at the edges, to the last axis.

    The cosine transform mirrors the signal at both ends, so an offset or a drift causes no
    step. It is also several times faster than a recursive filter run both ways.
    ``mains`` adds notches for both 50 and 60 Hz hum.
    """
    out = np.empty_like(x) if out is None else out
    n = x.shape[-1]
    if n == 0:
        return out
    padded = fft.next_fast_len(n, real=True)
    gain = _gain(padded, sfreq, low, high, order, mains).astype(x.dtype)
    source, target = np.atleast_2d(x), np.atleast_2d(out)
    # The FFT transforms several rows as fast as one.
    n_rows = 4 * max(1, _VALUES_AT_ONCE // (4 * source[0].size))

    def filter_rows(start: int) -> None:
        block = source[start : start + n_rows]
        block = np.concatenate([block, block[..., ::-1][..., : padded - n]], -1)
        spectrum = fft.dct(block, overwrite_x=True)
        spectrum *= gain
        target[start : start + n_rows] = fft.idct(spectrum, overwrite_x=True)[..., :n]

    in_parallel(filter_rows, range(0, len(source), n_rows))
    return out
