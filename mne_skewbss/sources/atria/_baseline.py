"""The waves between the QRS complexes of each window: f-waves and flutter waves."""

import numpy as np
from scipy import fft, ndimage

from ._complexes import Complexes
from ._waves import BEFORE_R
from ._windows import RATE, WINDOW, Windows, quantile_where, whitened

_F_WAVE_HZ, _FLUTTER_HZ = np.geomspace(3.8, 9, 16), np.geomspace(3.6, 6, 10)
_FLUTTER_PERIODS = np.linspace(0.16, 0.28, 9)
_CONDUCTION = (2, 3, 4, 5)  # flutter waves to a beat
_PEAK_WIDTH = 0.1
_LONGEST_CYCLE, _FADE = 1.5, 0.5  # seconds


class _Mixtures:
    """The spectra of all mixtures of some leads. A share of their power cannot pass 1."""

    def __init__(self, rows: np.ndarray, highest: float, ridge: float) -> None:
        length = fft.next_fast_len(max(rows.shape[-1], round(WINDOW * RATE)), real=True)
        freqs = fft.rfftfreq(length, 1 / RATE)
        held = slice(*np.searchsorted(freqs, [1.0, highest]))
        rows = rows / (rows.std(-1, keepdims=True) + 1e-9)
        # Real and imaginary parts lie side by side, so that products are real.
        spectra = fft.rfft(rows.astype(np.float32), length)[..., held].view(np.float32)
        self.freqs = np.repeat(freqs[held], 2)
        self.white = whitened(spectra, ridge)

    def concentrations(self, peaks: np.ndarray) -> np.ndarray:
        """Return the largest share of a mixture's power near each peak, a row for each."""
        edges = np.searchsorted(self.freqs, np.outer(peaks, [1 - _PEAK_WIDTH, 1 + _PEAK_WIDTH]))
        bands = (self.white[..., first:stop] for first, stop in edges)
        return np.linalg.eigvalsh(np.array([band @ band.mT for band in bands]))[..., -1]

    def repetition(self, period: float | np.ndarray) -> np.ndarray:
        """Return the most that a mixture repeats after ``period``, and not after half of it."""
        angles = (np.pi * np.reshape(period, (-1, 1, 1)) * self.freqs).astype(np.float32)
        comb = np.cos(2 * angles) - np.cos(angles).clip(0)
        return np.linalg.eigvalsh(self.white * comb @ self.white.mT)[:, -1].clip(0)


def _place_in_beat(windows: Windows, usual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each sample's seconds from its beat, and whether that beat is a usual one."""
    n_windows, _, n_times = windows.leads.shape
    starts = np.ceil(RATE * (windows.beats - np.minimum(BEFORE_R, 0.35 * windows.waits())))
    begun = np.zeros((n_windows, n_times), int)
    np.add.at(begun, (np.arange(n_windows)[:, None], starts.clip(0).astype(int)), 1)
    owner = begun.cumsum(1) - 1
    beat, known = (np.take_along_axis(x, owner.clip(0), 1) for x in (windows.beats, usual))
    return np.arange(n_times) / RATE - beat, known & (owner >= 0)


def _locked_part(
    leads: np.ndarray, lags: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the average beat laid under each beat, and the count of beats behind each sample."""
    slots = np.where(known, np.round(RATE * (lags + BEFORE_R).clip(0, _LONGEST_CYCLE)) + 1, 0)
    slots = slots.astype(int) + (round(RATE * _LONGEST_CYCLE) + 2) * np.arange(len(lags))[:, None]
    counts = np.bincount(slots.ravel())[slots]
    sums = [np.bincount(slots.ravel(), lead.ravel())[slots] for lead in leads.swapaxes(0, 1)]
    return (np.stack(sums, 1) / counts[:, None]).astype(leads.dtype), counts


def _gate(kept: np.ndarray) -> np.ndarray:
    """Turn a mask into a gain without steps."""
    inner = ndimage.minimum_filter1d(kept.astype(np.float32), 3)
    return ndimage.uniform_filter1d(inner, 3)[:, None]


def _slope(rows: np.ndarray) -> np.ndarray:
    return np.gradient(ndimage.uniform_filter1d(rows, 3), axis=-1)


def _free_wave(rest: np.ndarray, height: np.ndarray) -> dict[str, np.ndarray]:
    """Measure what is not locked to the beats. F-waves are steady, and artefacts are not."""
    size = np.quantile(np.abs(rest[..., ::2]), 0.7, axis=-1) / height
    rest = rest / (rest.std(-1, keepdims=True) + 1e-9)
    power = ndimage.uniform_filter1d(np.mean(rest**2, 1), round(0.3 * RATE))
    typical = np.median(power, 1, keepdims=True).clip(0) + 1e-9
    levelled = rest / np.sqrt(np.maximum(1, power / (1.5 * typical)))[:, None]
    shares = _Mixtures(levelled, 30.0, 0.01).concentrations(_F_WAVE_HZ)
    return {
        "f_wave_share": shares.max(0),
        "f_wave_hz": _F_WAVE_HZ[shares.argmax(0)],
        "f_wave_size": np.exp(np.log(size + 1e-4).mean(1)),
        "f_wave_steadiness": typical[:, 0] / (power.mean(1) + 1e-9),
    }


def baseline_features(windows: Windows, complexes: Complexes) -> dict[str, np.ndarray]:
    """Measure the waves that run free of the beats, and those that repeat within each."""
    leads = windows.leads
    times = np.arange(windows.leads.shape[2], dtype=np.float32) / RATE
    # Filters ring at the ends of a recording.
    fade = np.minimum(1, np.minimum(times, times[::-1]) / _FADE)
    lags, known = _place_in_beat(windows, complexes.usual)
    between = (lags < -complexes.before[:, None]) | (lags > complexes.after[:, None])
    locked, counts = _locked_part(leads, lags, known)
    rest = leads - locked
    rest -= ndimage.uniform_filter1d(rest, round(0.25 * RATE))
    rest *= fade * _gate(known & between & (counts > 2))

    whole = _Mixtures(fade * leads, 30.0, 1e-4)
    periods = np.median(np.diff(windows.beats), 1) / np.array(_CONDUCTION)[:, None]
    possible = (periods > _FLUTTER_PERIODS[0]) & (periods < _FLUTTER_PERIODS[-1])
    gaps = _Mixtures(_slope(leads) * fade * _gate(between), 20.0, 0.003)
    # A sawtooth never rests, where sinus rhythm has flat stretches between its waves.
    slopes = np.abs(_slope(locked))[..., ::2], (known & between)[:, None, ::2]
    unrest = quantile_where(*slopes, 0.4) / (quantile_where(*slopes, 0.9) + 1e-9)
    return _free_wave(rest, complexes.height) | {
        "flutter_share": whole.concentrations(_FLUTTER_HZ).max(0),
        "repeats_in_beat": np.max(possible * [whole.repetition(p) for p in periods], 0),
        "repeats_between_beats": np.max([gaps.repetition(p) for p in _FLUTTER_PERIODS], 0),
        "baseline_unrest": unrest.mean(1),
    }
