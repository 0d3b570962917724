"""How likely each heart rate is in each window of a PPG.

A small network judges each rate by the power at it, beside it and at its harmonics, now and
lately. Only past windows are consulted. ``benchmarks/fit_pulse.py`` must be run again after any
change here or in the spectra.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from scipy import ndimage, signal, special

from ...solvers._network import Network, log_odds
from ...solvers._rate import track_rate
from ._spectra import BPM, Spectra, at_rates

MODEL_FILE = Path(__file__).with_name("_pulse_model.json")
_FITTED_WINDOW, _FITTED_STEP = 8.0, 2.0
_MULTIPLES = (1 / 3, 1 / 2, 2 / 3, 4 / 3, 3 / 2, 2, 3, 4)
_BESIDE_BPM = (-8, -3, 3, 8)
MEMORIES, _QUIET_MEMORY = (8.0, 40.0), 300.0  # seconds
_DRIFT_BPM = 2.8  # in two seconds
# Windows overlap and their errors persist, so each one's evidence is weakened and bounded.
_WEIGHT, _FLOOR = 0.6, 0.2
# With the motion taken out, the power itself is as good a guide as the network, and errs elsewhere.
_NETWORK_SHARE = 0.4
# A gait starts and stops at once, so jumps must be too unlikely for minutes of it to draw the
# track away. They are likelier where one clear line gives way to another at a quiet sensor.
_JUMP, _RHYTHM_JUMP = 1e-20, 1e-3
_CLEAR_LINE, _GONE, _QUIET = 0.45, 0.03, 0.3  # share of the power; of the peak; log amplitude
_WINDOWS_AT_ONCE = 256


def lately(values: np.ndarray, known: np.ndarray, rate: float) -> np.ndarray:
    """Average over the past, with a memory of ``1 / rate`` windows."""
    weights = known.reshape(-1, *[1] * (values.ndim - 1)).astype(np.float32)
    feedback = np.array([1, min(rate, 1) - 1], np.float32)
    total, count = (
        signal.lfilter(feedback[:1], feedback, x, 0) for x in (values * weights, weights)
    )
    return total / np.maximum(count, 1e-6)


def _excess_loudness(spectra: Spectra, step: float) -> np.ndarray:
    """Return how much louder each window is than at the last quiet time: motion adds light."""
    smooth = lately(spectra.loudness, spectra.lit, step / MEMORIES[0])
    size = 2 * round(_QUIET_MEMORY / step / 2) + 1
    quiet = ndimage.minimum_filter1d(
        np.where(spectra.lit, smooth, np.inf), size, mode="nearest", origin=size // 2
    )
    return np.clip(spectra.loudness - quiet, -0.5, 2.5)


def rate_features(
    spectra: Spectra, with_motion: bool, window: float, step: float
) -> Iterator[np.ndarray]:
    """Yield the features of a few windows at a time, shape (n_windows, len(BPM), n_features)."""
    main = spectra.still if with_motion else spectra.light
    pasts = [lately(main, spectra.lit, step / memory) for memory in MEMORIES]
    excess = _excess_loudness(spectra, step)
    beside = [BPM + offset * _FITTED_WINDOW / window for offset in _BESIDE_BPM]
    octaves = [BPM, BPM / 2, BPM * 2]
    lookups = [(main, [BPM, *beside, *(BPM * multiple for multiple in _MULTIPLES)])]
    lookups += [(past, [*octaves, beside[0], beside[-1]]) for past in pasts]
    if with_motion:
        lookups += [(spectra.light, octaves), (spectra.motion, [*octaves, *beside[1:3]])]
    for start in range(0, len(main), _WINDOWS_AT_ONCE):
        some = slice(start, start + _WINDOWS_AT_ONCE)
        columns = []
        for power, rates in lookups:
            logged = np.log(np.minimum(power[some], 4) + 0.01)
            columns += [at_rates(logged, bpm) for bpm in rates]
        spread = at_rates(main[some], BPM).mean(1, keepdims=True) * window / _FITTED_WINDOW
        columns += [spectra.in_phase[some], np.log(spread + 0.01), excess[some, None], np.log(BPM)]
        yield np.stack(np.broadcast_arrays(*columns), -1, dtype=np.float32)


def _pulse_power(spectra: Spectra) -> np.ndarray:
    """Return the power at each rate without the motion, backed by its second harmonic."""
    # Where the heart keeps step with the stride, the regression takes the pulse too.
    own, double = (
        at_rates(spectra.still, bpm) + 0.15 * at_rates(spectra.light, bpm) for bpm in (BPM, 2 * BPM)
    )
    return own + 0.5 * np.sqrt(own * double) + 0.025


def rate_likelihood(
    spectra: Spectra, networks: Mapping[str, Network], window: float, step: float
) -> np.ndarray:
    """Return the likelihood of each rate, with a mean of 1 in each window."""
    scores = np.zeros((len(spectra.lit), len(BPM)))
    for name, where in (("light", ~spectra.felt), ("motion", spectra.felt)):
        where = where & spectra.lit
        if where.any():
            batches = rate_features(spectra, name == "motion", window, step)
            odds = [log_odds(networks[name], x.reshape(-1, x.shape[-1])) for x in batches]
            scores[where] = np.concatenate(odds).reshape(scores.shape)[where]
    likelihood = special.softmax(scores, axis=1) * len(BPM)
    felt = spectra.felt & spectra.lit
    if felt.any():
        blend = (likelihood[felt] + 0.02) ** _NETWORK_SHARE * _pulse_power(spectra)[felt]
        likelihood[felt] = blend / blend.mean(1, keepdims=True)
    return likelihood


def line_share(power: np.ndarray, bpm: np.ndarray, window: float) -> np.ndarray:
    """Return the share of each window's power that lies in the line at its rate."""
    line = np.abs(BPM - bpm[:, None]) <= max(60 / window, 1)
    return np.sum(power * line, 1) / (power.sum(1) + 1e-30)


def _rhythm_changes(spectra: Spectra, window: float, step: float) -> np.ndarray:
    """Mark the windows in which a clear line has replaced that of the last separate window."""
    power = at_rates(spectra.light, BPM)
    every = np.arange(len(spectra.lit))
    peaks = power.argmax(1)
    before = np.maximum(every - int(np.ceil(window / step)), 0)
    clear = line_share(power, BPM[peaks], window) > _CLEAR_LINE
    clear &= _excess_loudness(spectra, step) < _QUIET
    return clear & clear[before] & (power[every, peaks[before]] < _GONE)


def follow_rate(
    spectra: Spectra,
    likelihood: np.ndarray,
    window: float,
    step: float,
    restarts: np.ndarray,
    causal: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each window's rate, and the tracker's own certainty of it."""
    # Overlapping windows repeat their evidence, so a shorter step counts each for less.
    evidence = (likelihood + _FLOOR) ** (_WEIGHT * min(step / _FITTED_STEP, 2))
    drift = _DRIFT_BPM * (step / _FITTED_STEP) ** 0.5
    jumps = np.where(_rhythm_changes(spectra, window, step), _RHYTHM_JUMP, _JUMP)
    return track_rate(evidence, BPM, drift, np.maximum(jumps, restarts), causal)


def shown_spectra(spectra: Spectra) -> np.ndarray:
    """Return the spectra of the light, with the motion taken out where it is known."""
    if not spectra.felt.any():
        return spectra.light
    return np.where(spectra.felt[:, None], spectra.still, spectra.light)
