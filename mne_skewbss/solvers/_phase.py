"""Cardiac phase, and the covariance between samples of equal phase."""

from typing import Any

import numpy as np

from ._arrays import correlation
from ._result import require_option

PHASES = ("two-stage", "one-stage")
# In a beat too short for the fixed span, the first stage takes this share of it.
_LONGEST_FIRST_STAGE = 0.8
_LOOK_AHEAD, _ALIKE = 6, 0.7
_PAIRS_AT_ONCE = 2**18


def _landmarks(beats: np.ndarray, sfreq: float, phase: str, fixed_span: float) -> np.ndarray:
    """Return the start, the point of phase pi, and the end of each cycle."""
    require_option("phase", phase, PHASES)
    lengths = np.diff(beats)
    first = lengths / 2
    if phase == "two-stage":
        first = np.minimum(fixed_span * sfreq, _LONGEST_FIRST_STAGE * lengths)
    return np.column_stack([beats[:-1], beats[:-1] + first, beats[1:]])


def cardiac_phase(
    beats: np.ndarray,
    n_samples: int,
    sfreq: float,
    *,
    phase: str = "two-stage",
    fixed_span: float = 0.35,
    verbose: Any = None,
) -> np.ndarray:
    """Give each sample its place in the cardiac cycle.

    Parameters
    ----------
    beats : array of int
        The index of each R peak.
    n_samples : int
        The length of the signal.
    sfreq : float
        The sampling rate.
    phase : "two-stage" | "one-stage"
        One-stage phase is linear from R to R. Two-stage phase reaches pi ``fixed_span``
        after R, or at 80% of a shorter beat, and stretches the rest.
    fixed_span : float
        The length of the first stage, in seconds.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    phase : array, shape (n_samples,)
        From 0 to 2 pi; NaN before the first beat and from the last on.
    """
    beats = np.unique(beats)
    if len(beats) < 2:
        return np.full(n_samples, np.nan)
    knots = np.append(_landmarks(beats, sfreq, phase, fixed_span)[:, :2], beats[-1])
    samples = np.arange(n_samples)
    angle = np.pi * (np.interp(samples, knots, np.arange(len(knots))) % 2)
    return np.where((samples >= beats[0]) & (samples < beats[-1]), angle, np.nan)


def _partners(n_cycles: int, lag: int, shapes: np.ndarray | None) -> np.ndarray:
    """Return the cycle that each is compared with, or ``n_cycles`` for none."""
    own = np.arange(n_cycles)
    following = own + 1
    if shapes is not None:
        for ahead in range(min(_LOOK_AHEAD, n_cycles - 1), 0, -1):
            alike = correlation(shapes[:-ahead], shapes[ahead:]) > _ALIKE
            both_ends = np.flatnonzero(alike[:-1] & alike[1:])
            following[both_ends] = both_ends + ahead
    following = np.append(following, n_cycles)
    for _ in range(lag):
        own = following[own]
    return own


def phase_pairs(
    beats: np.ndarray,
    sfreq: float,
    *,
    phase: str = "two-stage",
    fixed_span: float = 0.35,
    lag: int = 1,
    shapes: np.ndarray | None = None,
    verbose: Any = None,
) -> np.ndarray:
    """Pair each sample with the one at the same phase of a later beat.

    Parameters
    ----------
    beats : array of int
        The rising index of each R peak in one contiguous segment.
    sfreq, phase, fixed_span
        As in :func:`cardiac_phase`.
    lag : int
        How many beats later.
    shapes : array, shape (n_beats, n_values) | None
        Each beat's waveform. If given, "later" counts only cycles that start and end on
        beats of like shape, where there is one among the next six.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    pairs : array of int, shape (2, n_pairs)
        Sample indices.
    """
    beats = np.asarray(beats)
    if len(beats) < lag + 2:
        return np.empty((2, 0), int)
    marks = _landmarks(beats, sfreq, phase, fixed_span)
    partners = _partners(len(marks), lag, shapes)
    pairs = [np.empty((2, 0))]
    for cycle in np.flatnonzero(partners < len(marks)):
        samples = np.arange(beats[cycle], beats[cycle + 1])
        pairs.append(np.array([samples, np.interp(samples, marks[cycle], marks[partners[cycle]])]))
    return np.round(np.hstack(pairs)).astype(int)


def lagged_covariance(data: np.ndarray, pairs: np.ndarray, *, verbose: Any = None) -> np.ndarray:
    """Return the symmetrised covariance between paired samples.

    Parameters
    ----------
    data : array, shape (n_rows, n_samples)
        Centred data.
    pairs : array of int, shape (2, n_pairs)
        From :func:`phase_pairs`.
    verbose : bool | str | int | None
        Accepted as in MNE. This function logs nothing.

    Returns
    -------
    covariance : array, shape (n_rows, n_rows)
    """
    if not pairs.shape[1]:
        raise ValueError("There are no pairs of samples. At least three beats in a row are needed.")
    total = np.zeros((len(data), len(data)))
    size = max(1, _PAIRS_AT_ONCE // len(data))
    for start in range(0, pairs.shape[1], size):
        early, late = (np.take(data, index, axis=1) for index in pairs[:, start : start + size])
        total += early @ late.T
    return (total + total.T) / (2 * pairs.shape[1])
