"""Spectra that are summed piece by piece, and what they say of a cleaning."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from ...recording._prepared import PreparedRecording
from ...sources._events import Events
from ...sources._kinds import Artifact
from .._fit_findings import GAIN_EDGES, Gain
from ._comparison import Block
from ._residual import Residual

_WINDOW_SECONDS = 8.0  # long enough to tell drift from the delta band
_TAPER = 0.5  # the share of a window
# In windows. A smaller step adds little; a larger one is taken where it still gives this many.
_STEPS, _ENOUGH_WINDOWS = (0.8, 2.0), 40
SIGNAL_BAND = (1.0, 40.0)
# Of a channel's density in that band. A rise below it, as in a filter's stop band, is no harm.
_NEGLIGIBLE = 1e-4
# Muscle is measured in this band, in the channels where it has this many times the power that
# it has in the quietest quarter of them.
_MUSCLE_HZ, _LEAST_EXCESS = (30.0, 95.0), 4.0
_USABLE_SHARE = 0.9  # of the Nyquist frequency; the rest is the amplifier's filter


class Spectra(NamedTuple):
    """Each channel's power density up to the Nyquist frequency, unfiltered."""

    freqs: np.ndarray
    before: np.ndarray
    after: np.ndarray


class Periodograms:
    """Welch's average of tapered windows, over stretches that arrive one by one."""

    def __init__(self, n_channels: int, sfreq: float, lengths: np.ndarray) -> None:
        # Three quarters of the data lie in stretches at least as long as the window.
        lengths = np.sort(lengths)
        usual = lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 4)]
        self.length = int(min(usual, _WINDOW_SECONDS * sfreq))
        while fft.next_fast_len(self.length, real=True) != self.length:
            self.length -= 1
        self._step = np.clip(lengths.sum() / _ENOUGH_WINDOWS, *np.multiply(_STEPS, self.length))
        self.freqs = fft.rfftfreq(self.length, 1 / sfreq)
        self._window = signal.windows.tukey(self.length, _TAPER, sym=False).astype(np.float32)
        self._averaging = np.full((self.length, 1), 1 / self.length, np.float32)
        self._unit = 2 / (sfreq * float(self._window @ self._window))
        # The squares of the real and imaginary parts, before and after.
        self._total = np.zeros((2, n_channels, 2 * len(self.freqs)), np.float32)
        self._count = 0

    def _spectrum(self, window: np.ndarray) -> np.ndarray:
        """Return real and imaginary parts in turn, in single precision, which is twice as fast."""
        # Single precision would lose small signals that ride on a large offset.
        piece = (window - window[:, :1]).astype(np.float32)
        piece -= piece @ self._averaging
        piece *= self._window
        return fft.rfft(piece, overwrite_x=True).view(np.float32)

    def add(self, block: Block) -> None:
        for channels, waves in block.unfiltered:
            self._add_stretch(channels, waves, block.topographies)

    def _add_stretch(
        self, channels: np.ndarray, waves: np.ndarray, topographies: np.ndarray
    ) -> None:
        """Take a stretch of the channels, from which ``topographies @ waves`` is removed."""
        spare = channels.shape[1] - self.length
        if spare < 0:
            return
        topographies = topographies.astype(np.float32)
        starts = np.linspace(0, spare, 1 + round(spare / self._step)).astype(int)
        for start in starts:
            window = slice(start, start + self.length)
            before = self._spectrum(channels[:, window])
            after = topographies @ self._spectrum(waves[:, window])
            after -= before
            self._total[0] += np.square(before, out=before)
            self._total[1] += np.square(after, out=after)
        self._count += len(starts)

    def spectra(self) -> Spectra:
        power = self._total[..., ::2].astype(float) + self._total[..., 1::2]
        return Spectra(self.freqs, *power * self._unit / max(self._count, 1))


def band_mean(freqs: np.ndarray, power: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return each channel's mean density from ``low`` to below ``high``; NaN if out of range."""
    inside = (freqs >= low) & (freqs < high)
    return power[:, inside].mean(1) if inside.any() else np.full(len(power), np.nan)


def measured_gain(spectra: Spectra) -> Gain:
    """Compare each channel in each band, for a removal that is not one matrix."""
    freqs, before, after = spectra
    bands = [(low, min(high, freqs[-1])) for low, high in pairwise(GAIN_EDGES) if low < freqs[-1]]
    level = np.nan_to_num(band_mean(freqs, before, *SIGNAL_BAND))
    floor = _NEGLIGIBLE * level + 1e-12 * after.max(1) + 1e-300
    old = np.array([band_mean(freqs, before, *band) + floor for band in bands])
    new = np.array([band_mean(freqs, after, *band) + floor for band in bands])
    return Gain.largest(np.nan_to_num(new / old), np.array(bands))


def fast_residual(
    recording: PreparedRecording, spectra: Spectra, artifact: Artifact, events: Events
) -> Residual | None:
    """Measure an artefact without a waveform, by the fast power of the channels that have it."""
    top = min(_MUSCLE_HZ[1], _USABLE_SHARE * spectra.freqs[-1], recording.info["lowpass"])
    fast = (spectra.freqs >= _MUSCLE_HZ[0]) & (spectra.freqs < top)
    rows = recording.layout.channels
    # A median passes over the mains lines.
    old, new = (np.median(power[rows][:, fast], 1) for power in (spectra.before, spectra.after))
    limit = _LEAST_EXCESS * np.quantile(old, 0.25)
    tense = old > limit
    if not tense.any():
        return None
    share = float(np.sqrt(new[tense].sum() / old[tense].sum()))
    remains = bool(share > artifact.most_residual and np.any(new > limit))
    return Residual(events, share, remains, np.zeros(0), np.zeros(0, bool))
