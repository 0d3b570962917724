"""Welch cross-spectra in the atrial band, and spectral concentration."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

WINDOW_SECONDS = 4.096
_PADDING, _PEAK_WIDTH = 4, 0.1
_VALUES_AT_ONCE = 2**18


def require_band(band: tuple[float, float], sfreq: float) -> None:
    """Refuse a band that is not a rising pair below the Nyquist frequency."""
    if np.shape(band) != (2,) or not 0 < band[0] < band[1]:
        raise ValueError(f"band must be (low, high) in Hz with 0 < low < high, got {band!r}.")
    needed = 2 * (1 + _PEAK_WIDTH) * band[1]
    if sfreq <= needed:
        raise ValueError(
            f"The sampling rate of {sfreq:g} Hz is too low for a band up to {band[1]:g} Hz. "
            f"It must be above {needed:g} Hz; use the recording before resampling or decim."
        )


@dataclass(frozen=True)
class Spectra:
    """The spectrum of any mixture of some rows, without a further transform."""

    freqs: np.ndarray
    cross: np.ndarray  # shape (n_freqs, n_rows, n_rows)
    total: np.ndarray  # summed over all frequencies, also those not held
    in_band: np.ndarray  # the frequencies at which a peak counts

    def power(self, w: np.ndarray) -> np.ndarray:
        return (self.cross.reshape(-1, len(w)) @ w).reshape(-1, len(w)) @ w

    def near(self, frequency: float) -> np.ndarray:
        return np.abs(self.freqs - frequency) <= _PEAK_WIDTH * frequency

    def concentration(self, w: np.ndarray) -> tuple[float, float]:
        """Return the share of the power within 10% of the peak, and the peak's frequency."""
        power = self.power(w)
        peak = self.freqs[self.in_band[power[self.in_band].argmax()]]
        return float(power[self.near(peak)].sum() / (w @ self.total @ w + 1e-300)), float(peak)


def cross_spectra(
    segments: Iterable[np.ndarray], sfreq: float, band: tuple[float, float]
) -> Spectra:
    """Average half-overlapping Hamming windows, none of which spans two segments."""
    require_band(band, sfreq)
    segments = list(segments)
    length = min(round(WINDOW_SECONDS * sfreq), max(segment.shape[1] for segment in segments))
    n_fft = fft.next_fast_len(round(_PADDING * WINDOW_SECONDS * sfreq), real=True)
    freqs = np.arange(n_fft // 2 + 1) * sfreq / n_fft
    held = slice(*np.searchsorted(freqs, [band[0] * 0.89, band[1] * 1.11]))
    freqs = freqs[held]
    n = len(segments[0])
    taper = np.hamming(length + 1)[:-1]
    cross = np.zeros((len(freqs), n, n))
    total = np.zeros((n, n))
    size = max(1, _VALUES_AT_ONCE // (n * length))
    for segment in segments:
        if segment.shape[1] < length:
            continue
        windows = sliding_window_view(segment, length, axis=1)[:, :: max(1, length // 2)]
        for start in range(0, windows.shape[1], size):
            block = windows[:, start : start + size]
            block = (block - block.mean(2, keepdims=True, dtype=float)) * taper
            total += block.reshape(n, -1) @ block.reshape(n, -1).T
            spectrum = np.ascontiguousarray(fft.rfft(block, n_fft)[..., held].transpose(2, 0, 1))
            cross += spectrum.view(float) @ spectrum.view(float).mT
    in_band = np.flatnonzero((freqs >= band[0]) & (freqs <= band[1]))
    if not len(in_band):
        raise ValueError(f"band={band!r} is narrower than the spectrum resolves. Widen it.")
    # By Parseval's theorem, half of n_fft times the energy is the one-sided sum.
    return Spectra(freqs, cross, total * n_fft / 2, in_band)


def most_concentrated(
    spectra: Spectra, total: np.ndarray, frequencies: np.ndarray | None = None
) -> tuple[np.ndarray, float]:
    """Return the mixture with most power near one frequency, and its share of ``total``.

    It is a generalised eigenproblem for each frequency; no linear filter does better.
    """
    if frequencies is None:
        frequencies = spectra.freqs[spectra.in_band[::3]]
    n = len(total)
    near = np.abs(spectra.freqs - frequencies[:, None]) <= _PEAK_WIDTH * frequencies[:, None]
    root = np.linalg.inv(np.linalg.cholesky(total + 1e-9 * np.trace(total) * np.eye(n)))
    powers = root @ (near @ spectra.cross.reshape(-1, n * n)).reshape(-1, n, n) @ root.T
    shares = np.linalg.eigvalsh(powers)[:, -1]
    # Slow leftovers rise toward the edge of the band without forming a peak in it.
    rising = np.flatnonzero(np.diff(shares) > 0)
    shares[: rising[0] if len(rising) else 0] *= 0.5
    values, vectors = np.linalg.eigh(powers[shares.argmax()])
    direction = vectors[:, -1] @ root
    return direction / np.linalg.norm(direction), float(values[-1])
