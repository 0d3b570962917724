"""The spectrum of each window of a PPG, with and without the motion."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...solvers._arrays import runs, unit
from ...solvers._filters import zero_phase

BPM = np.arange(36.0, 221)
SHORTEST_WINDOW = 3.0
# The spectra reach from a third of the lowest rate to a little over twice the highest.
GRID_BPM = np.arange(12.0, 461)
_BAND = (0.8, 5.0, 2)
_MOTION_LAGS, _RIDGE = (-0.08, 0.0, 0.08), 0.1
_LEAST_SHARE, _LONGEST_CLIP = 0.35, 1.2  # of a window; seconds
_CYCLE_SECONDS, _CYCLE_SWAY = 1.3, 0.15  # about a slow beat; how far breathing moves the next one
_VALUES_AT_ONCE = 2**16


class Spectra(NamedTuple):
    """A row for each window. Each spectrum has a peak of 1 among the possible rates."""

    light: np.ndarray
    still: np.ndarray  # of the light, with the accelerometer regressed out
    motion: np.ndarray  # of the accelerometer
    in_phase: np.ndarray  # the share of the light's power that its channels have in common
    loudness: np.ndarray  # the logarithm of the light's amplitude
    waveform: np.ndarray  # a few figures on the light's shape; see _waveform
    likeness: np.ndarray  # of one cycle of the light and the next, at each of BPM
    lit: np.ndarray  # whether any PPG channel can be read
    felt: np.ndarray  # whether any accelerometer channel can


def at_rates(spectra: np.ndarray, bpm: np.ndarray) -> np.ndarray:
    """Look up the spectra at some rates."""
    return spectra[:, np.round(bpm - GRID_BPM[0]).astype(int).clip(0, len(GRID_BPM) - 1)]


def _scaled(x: np.ndarray, axis: int | tuple[int, ...] = -1) -> np.ndarray:
    return x / np.sqrt(np.mean(x**2, axis, keepdims=True) + 1e-300)


def _windows(
    data: np.ndarray, usable: np.ndarray, columns: np.ndarray, sfreq: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return windows that are filtered each on its own, and which of their channels can be read."""
    windows, good = (x[:, columns].swapaxes(0, 1) for x in (data, usable))
    still = np.abs(np.diff(windows)) <= 1e-14 * np.abs(windows[..., 1:])
    # A clipped pulse rests at the limit for part of each beat, and is still readable.
    for index in zip(*np.nonzero(still.sum(-1) > _LONGEST_CLIP * sfreq)):
        for start, stop in runs(still[index]):
            if stop - start > _LONGEST_CLIP * sfreq:
                good[index][max(start - 1, 0) : stop + 2] = False
    readable = good.mean(-1) >= max(_LEAST_SHARE, 0.9 * SHORTEST_WINDOW * sfreq / good.shape[-1])
    windows[~readable] = 0
    times = np.arange(good.shape[-1])
    for index in zip(*np.nonzero(readable & ~good.all(-1))):
        windows[index] = np.interp(times, times[good[index]], windows[index][good[index]])
    windows = zero_phase(signal.detrend(windows - windows[..., :1]), sfreq, *_BAND)
    return windows * (good & readable[..., None]), readable


def _without_motion(light: np.ndarray, motion: np.ndarray, sfreq: float) -> np.ndarray:
    """Regress out the accelerometer, a little early, on time and a little late."""
    times = np.arange(light.shape[-1])
    shifted = [motion[..., (times + round(lag * sfreq)).clip(0, times[-1])] for lag in _MOTION_LAGS]
    design = _scaled(np.concatenate(shifted, 1), (1, 2))
    gram = design @ design.mT + _RIDGE * len(times) * np.eye(design.shape[1])
    return light - np.linalg.solve(gram, design @ light.mT).mT @ design


def _levelled(light: np.ndarray, sfreq: float) -> np.ndarray:
    """Level the amplitude, which keeps one jolt from filling the spectrum."""
    power = ndimage.uniform_filter1d(light**2, round(sfreq), axis=-1)
    return _scaled(light / np.sqrt(power + 0.1 * power.mean(-1, keepdims=True) + 1e-300))


def _powers(windows: np.ndarray, waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the channels' mean power, and the power of their mean."""
    parts = np.split(windows @ waves, 2, axis=-1)
    return np.add(*((x**2).mean(1) for x in parts)), np.add(*(x.mean(1) ** 2 for x in parts))


def _waveform(light: np.ndarray, sfreq: float) -> np.ndarray:
    """Measure the shape of scaled light, and add up over the channels.

    A pulse rises faster than it falls, and its beats are of one size. Movement has neither trait.
    """
    slope = _scaled(np.diff(light))
    envelope = np.sqrt(ndimage.uniform_filter1d(light**2, round(1.5 * sfreq)).clip(0))
    figures = [
        np.abs(np.mean(slope**3, -1)),
        np.abs(np.mean(light**3, -1)),
        np.log1p(np.mean(slope**4, -1)),
        envelope.std(-1),
    ]
    return np.sum(figures, -1).T


def _likeness(light: np.ndarray, sfreq: float) -> np.ndarray:
    """Correlate the slope with itself a cycle later, and add up over the channels.

    Each stretch takes its own best lag, so a pulse counts as alike however the breath sways it.
    """
    slope = np.diff(light).astype(np.float32)
    lags = np.arange(max(int(sfreq * 60 / BPM[-1]), 1), int(sfreq * 60 / BPM[0]) + 2)
    size = min(round(_CYCLE_SECONDS * sfreq), slope.shape[-1] - lags[-1])
    stretches = np.lib.stride_tricks.sliding_window_view(slope, size, axis=-1)
    starts = np.arange(0, stretches.shape[2] - lags[-1], size)
    early = unit(stretches[:, :, starts])
    matches = np.stack([np.sum(early * unit(stretches[:, :, starts + lag]), -1) for lag in lags])
    near = np.abs(lags / lags[:, None] - 1) <= _CYCLE_SWAY
    best = np.array([matches[row].max(0).mean(-1).sum(-1) for row in near])
    return best[np.abs(lags - sfreq * 60 / BPM[:, None]).argmin(1)].T


def _with_unit_peak(power: np.ndarray) -> np.ndarray:
    return (power / (at_rates(power, BPM).max(1, keepdims=True) + 1e-300)).astype(np.float32)


def _spectra_of(
    windows: np.ndarray, readable: np.ndarray, n_light: int, waves: np.ndarray, sfreq: float
) -> Spectra:
    (light, motion), (lit, felt) = (np.split(x, [n_light], axis=1) for x in (windows, readable))
    count = np.maximum(lit.sum(1), 1)
    loudness = np.sum(np.log(light.std(-1) + 1e-300) * lit, 1) / count

    def blended(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        each, common = _powers(_levelled(rows, sfreq), waves)
        common *= (n_light / count)[:, None]
        # The pulse is in phase across sensors; much of the motion is not.
        return _with_unit_peak(0.3 * each + 0.7 * common), common / (each + 1e-300)

    light = _scaled(light)
    plain, in_phase = blended(light)
    still = shaking = plain[:, :0]
    if motion.size:
        still = blended(_without_motion(light, motion, sfreq))[0]
        shaking = _with_unit_peak(_powers(_scaled(motion, (1, 2)), waves)[0])
    in_phase = at_rates(in_phase, BPM).astype(np.float32)
    waveform = _waveform(light, sfreq) / count[:, None]
    likeness = (_likeness(light, sfreq) / count[:, None]).astype(np.float32)
    any_lit, any_felt = lit.sum(1) > 0, felt.sum(1) > 0
    return Spectra(plain, still, shaking, in_phase, loudness, waveform, likeness, any_lit, any_felt)


def window_spectra(
    data: np.ndarray,
    usable: np.ndarray,
    n_light: int,
    sfreq: float,
    onsets: np.ndarray,
    span: float,
) -> Spectra:
    """Analyse windows of ``span`` seconds; the rows are the light's, then the motion's."""
    starts = (onsets * sfreq + 1e-9).astype(int)
    length = int(span * sfreq + 1e-9)
    angles = 2 * np.pi * np.outer(np.arange(length) / sfreq, GRID_BPM / 60)
    weights = np.outer(signal.windows.tukey(length, 0.1), sfreq / 2 > GRID_BPM / 60)
    waves = np.hstack([np.cos(angles) * weights, np.sin(angles) * weights])
    batches = []
    for batch in np.array_split(starts, -(-len(starts) // max(1, _VALUES_AT_ONCE // length))):
        columns = np.minimum(batch[:, None] + np.arange(length), data.shape[1] - 1)
        batches.append(_spectra_of(*_windows(data, usable, columns, sfreq), n_light, waves, sfreq))
    return Spectra(*map(np.concatenate, zip(*batches)))
