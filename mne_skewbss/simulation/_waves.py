"""The time courses of the simulated sources."""

import numpy as np
from scipy import fft

from ..solvers._result import require_positive

# Delay from R and width in seconds, then the heart vector: left, down and forward.
_P_WAVE = (-0.16, 0.022, (0.07, 0.12, 0.02))
_QRST = (
    (-0.025, 0.008, (-0.10, -0.04, 0.16)),
    (0.0, 0.010, (0.95, 0.70, -0.25)),
    (0.026, 0.009, (-0.20, -0.22, -0.40)),
    (0.24, 0.045, (0.24, 0.16, 0.12)),
)


def time_axis(duration: float, sfreq: float) -> np.ndarray:
    """Return the time of each sample."""
    require_positive(duration=duration, sfreq=sfreq)
    return np.arange(round(duration * sfreq)) / sfreq


def standardised(x: np.ndarray) -> np.ndarray:
    """Return zero mean and unit variance along the last axis."""
    return (x - x.mean(-1, keepdims=True)) / x.std(-1, keepdims=True)


def bumps(times: np.ndarray, centres: np.ndarray, rise: float, fall: float) -> np.ndarray:
    """Add a bump of height 1 with Gaussian flanks at each centre."""
    out = np.zeros(len(times))
    for centre in centres:
        span = slice(*np.searchsorted(times, [centre - 5 * rise, centre + 5 * fall]))
        lag = times[span] - centre
        out[span] += np.exp(-0.5 * (lag / np.where(lag < 0, rise, fall)) ** 2)
    return out


def beat_times(
    rng: np.random.Generator, duration: float, bpm: float, premature: float = 0.0
) -> np.ndarray:
    """Return a sinus rhythm that sways with the breath, with a share of early beats."""
    require_positive(bpm=bpm)
    count = int(2 * duration * bpm / 60) + 3
    sway = 0.02 * np.sin(2 * np.pi * 15 / bpm * np.arange(count) + rng.uniform(0, 6))
    gaps = 60 / bpm * (1 + sway + 0.012 * rng.normal(size=count))
    gaps[rng.uniform(size=count) < premature] *= 0.65
    return within(np.cumsum(gaps) - 0.5 * gaps[0], duration)


def within(beats: np.ndarray, duration: float) -> np.ndarray:
    """Keep the events that lie wholly in the recording."""
    return beats[beats < duration - 0.1]


def heart_vector(
    times: np.ndarray, beats: np.ndarray, *, p_waves: bool = True, size: float = 1.0
) -> np.ndarray:
    """Return the heart's dipole, shape (3, n_times). The QT interval is fixed."""
    waves = (_P_WAVE, *_QRST) if p_waves else _QRST
    return np.sum(
        [
            np.outer(direction, bumps(times, beats + size * delay, size * width, size * width))
            for delay, width, direction in waves
        ],
        axis=0,
    )


def brain_noise(rng: np.random.Generator, count: int, times: np.ndarray) -> np.ndarray:
    """Return 1/f activity, with an alpha rhythm in every fourth source."""
    freqs = fft.rfftfreq(len(times), times[1])
    shape = np.tile(1 / np.sqrt(np.maximum(freqs, 1)) / (1 + (freqs / 40) ** 2), (count, 1))
    shape[::4] += 1.5 * np.exp(-0.5 * ((freqs - 10) / 0.7) ** 2)
    spectrum = fft.rfft(rng.normal(size=(count, len(times))))
    return standardised(fft.irfft(spectrum * shape, len(times)))


def henon(rng: np.random.Generator, count: int) -> np.ndarray:
    """Return the x coordinate of the chaotic Henon map."""
    x = rng.uniform(0, 0.1)
    y = 0.0
    out = np.empty(count + 100)
    for index in range(len(out)):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        out[index] = x
    return out[100:]
