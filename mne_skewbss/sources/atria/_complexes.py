"""The QRS complexes of each window: which are the usual ones, and where they start and end."""

from typing import NamedTuple

import numpy as np

from ...solvers._arrays import unit
from ._windows import QRS_REACH, RATE, Windows, lags_between, leads_end_to_end, mean_beat

_SAME_SHAPE = 0.85  # a correlation that ventricular extra beats seldom reach
_CLEANEST = 0.03  # no lead counts as cleaner than this share of its QRS
_QUIET = 0.15  # the share of the steepest slope at which a complex has ended
_HALF_WIDTHS = (0.02, 0.12)


class Complexes(NamedTuple):
    """Each has the windows along its first axis."""

    usual: np.ndarray  # for each beat; ventricular extra beats and artefacts are not
    height: np.ndarray  # for each lead
    before: np.ndarray  # seconds from the start of the usual complex to its centre
    after: np.ndarray  # and from there to its end
    features: dict[str, np.ndarray]


def _extent(windows: Windows, usual: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """Return how far the usual complex reaches to each side."""
    shortest, longest = _HALF_WIDTHS
    reach = longest + 1 / RATE
    shape = weights[..., None] * mean_beat(windows.around(lags_between(-reach, reach)), usual)
    slope = np.linalg.norm(np.diff(shape), axis=1)
    # The top of a wave is flat too, but for one sample only.
    slope = np.maximum(slope[:, 1:], slope[:, :-1])
    quiet = slope < _QUIET * slope.max(1, keepdims=True)
    quiet[:, [0, -1]] = True
    first = round((longest + shortest) * RATE)
    return [shortest + side[:, first:].argmax(1) / RATE for side in (quiet[:, ::-1], quiet)]


def _contrast(windows: Windows, weights: np.ndarray) -> np.ndarray:
    """Return the steepest slope of a typical beat over that of the window's quieter half.

    Ventricular flutter and noise never rest, and have little contrast.
    """
    slopes = np.linalg.norm(weights[..., None] * np.diff(windows.leads), axis=1, keepdims=True)
    at_beats = Windows(slopes, windows.beats).around(lags_between(-QRS_REACH, QRS_REACH))
    steepest = np.median(at_beats[:, 0].max(-1), axis=1)
    return steepest / (np.median(slopes[:, 0], axis=1) + 0.005 * steepest + 1e-9)


def find_complexes(windows: Windows) -> Complexes:
    """Sort the beats of each window by their shape."""
    cuts = windows.around(lags_between(-QRS_REACH, QRS_REACH))
    cuts -= cuts.mean(-1, keepdims=True)
    height = np.median(np.ptp(cuts, axis=-1), -1) + 1e-6
    noise = np.median(np.abs(np.diff(windows.leads[..., ::2])), -1)
    weights = 1 / np.hypot(noise, _CLEANEST * height)
    shapes = unit(leads_end_to_end(cuts * weights[..., None, None]))
    alike = shapes @ shapes.mT > _SAME_SHAPE
    every = np.arange(len(shapes))
    # In bigeminy both shapes are as common: take the one that comes after the longer waits.
    commonest = np.einsum("wab,wb->wa", alike, windows.waits()).argmax(1)
    template = unit(np.einsum("wb,wbt->wt", alike[every, commonest], shapes))
    match = np.einsum("wbt,wt->wb", shapes, template)
    usual = match > _SAME_SHAPE
    usual[every, commonest] = True
    before, after = _extent(windows, usual, weights)
    features = {
        "qrs_width": before + after,
        "qrs_contrast": _contrast(windows, weights),
        "usual_pairs": (usual[:, 1:] & usual[:, :-1]).mean(1),
        "usual_beats": usual.mean(1),
        "unique_beats": (alike.sum(-1) < 2).mean(1),
        "qrs_scatter": 1 - np.median(match, 1),
    }
    return Complexes(usual, height, before, after, features)
