"""The topographies of the heartbeat, refined on its beats."""

import numpy as np
from scipy import linalg

from ..._threads import together
from ...recording._bands import ABOVE_FILTERED_HZ
from ...recording._brain_fields import brain_cost
from ...recording._prepared import PreparedRecording
from ...recording._steady import steady_covariance
from ...solvers._arrays import ENOUGH_COLUMNS, leading_direction, thinned
from .._components import Source, outside
from ._locking import QRS_HALF, WORTHWHILE, beat_locking
from ._scalp import ScalpBeats, beats_on_scalp, scalp_design
from ._template import locked_covariance

_MOST_COMPONENTS, _MOST_QRS_LEFT = 4, 0.6
# In hundreds of dimensions, a filter fitted to a few dozen beats misses the T wave.
_FEWEST_ROWS, _ROWS_A_BEAT = 40, 1.0
# The estimate of the share is good to about this.
_MARGIN = 0.05
# A steady response is small, and is the user's result: passing it costs this many times its power.
_STEADY_COST = 100.0
# Any broad field resembles the heart's, so passing modelled brain sources has a price too.
_BRAIN_COST = 0.7
_MOST_BRAIN = 10.0  # times the EEG beside the heart, in any direction
# Those prices are halved until they add at most this share to the power that a filter passes.
_WEIGHTS, _MOST_ADDED = 0.5 ** np.arange(8), 0.1
_RESIDUAL_SECONDS, _TINY = 160.0, 1e-4
_MOST_SHARE = 0.9  # keeps the cost of a filter positive


def _plausible_brain(recording: PreparedRecording, rest: np.ndarray) -> np.ndarray:
    """Return the covariance of modelled sources, but none where the EEG itself has none.

    An earlier ICA or filter leaves such directions, and no response is there to be lost.
    """
    identity = np.eye(len(rest))
    background = rest @ rest.T / rest.shape[1] + _TINY * identity
    ratios, directions = linalg.eigh(brain_cost(recording, identity), background)
    fields = background @ directions
    return fields * ratios.clip(0, _MOST_BRAIN) @ fields.T


def _sparing(plain: Source, responses: np.ndarray, total: np.ndarray) -> Source:
    """Make a filter spare the responses, as far as that adds little other EEG to its output."""
    most_power = (1 + _MOST_ADDED) * plain.filter @ total @ plain.filter
    for weight in _WEIGHTS:
        source = plain._replace(cost=plain.cost + weight * responses)
        if source.filter @ total @ source.filter <= most_power:
            return source
    return plain


def _mostly_heart(
    recording: PreparedRecording, taken: np.ndarray, beats: ScalpBeats, room: int
) -> list[Source]:
    """Return the directions in which most of the variance follows the beats."""
    free = outside(taken)
    # A filter passes what lies above the filtered copy too.
    total = np.eye(len(free)) + recording.whitened_bands.between(ABOVE_FILTERED_HZ)
    n_rows = max(_FEWEST_ROWS, int(_ROWS_A_BEAT * len(beats.columns)))
    values, span = np.linalg.eigh(free[:n_rows, :n_rows])
    span = span[:, values > 0.5].T
    rows = np.pad(span, ((0, 0), (0, len(free) - span.shape[1]))) @ free
    design = scalp_design(recording)
    templates = design.fit(recording.whitened.data)
    locked = rows @ locked_covariance(templates, np.eye(len(free)), design) @ rows.T
    root = np.linalg.inv(np.linalg.cholesky(rows @ total @ rows.T))
    shares, vectors = np.linalg.eigh(root @ locked @ root.T)
    worthwhile = np.flatnonzero(shares > WORTHWHILE + _MARGIN)[::-1][:room]
    topographies = (vectors.T @ root @ rows)[worthwhile] @ total
    # The heart that a filter passes is no cost.
    cost = total - topographies.T * shares[worthwhile].clip(0, _MOST_SHARE) @ topographies
    if not len(worthwhile):
        return []
    # A steady heart has lines of its own, so they are sought in what it leaves.
    rest = design.residual_excerpts(templates, recording.whitened, _RESIDUAL_SECONDS)
    some = thinned(rest.data, ENOUGH_COLUMNS).copy()
    brain, steady = together(
        lambda: _plausible_brain(recording, some), lambda: steady_covariance(rest)
    )
    responses = _STEADY_COST * steady + _BRAIN_COST * brain
    return [_sparing(Source(one, cost), responses, total) for one in topographies]


def _remaining_qrs(
    recording: PreparedRecording, taken: np.ndarray, beats: ScalpBeats, found: list[Source]
) -> list[Source]:
    """Return the direction of the QRS, if it is beyond chance and ``found`` leaves most of it."""
    whitened = recording.whitened
    half = whitened.columns_in(QRS_HALF)
    average = whitened.locked_mean(beats.usual, half, half)
    average -= average.mean(1, keepdims=True)
    residual = outside(np.vstack([taken, *(source.topography for source in found)])) @ average
    left, whole = (np.linalg.norm(recording.topographies @ x) for x in (residual, average))
    direction = leading_direction(residual)
    locking = beat_locking(whitened.mixed(direction), beats.usual, len(direction))
    if locking.peak[0] <= locking.chance or (found and left < _MOST_QRS_LEFT * whole):
        return []
    return [Source(direction, np.eye(len(direction)), is_sure=False)]


def extract_heartbeat(recording: PreparedRecording, taken: np.ndarray) -> list[Source]:
    """Return the directions that are mostly heart, and that of a QRS which they leave in."""
    beats = beats_on_scalp(recording)
    n_taken, n_rows = taken.shape
    if beats is None or n_taken == n_rows:
        return []
    room = min(_MOST_COMPONENTS, max(1, n_rows // 4), n_rows - n_taken - 1)
    found = [] if beats.objection or not room else _mostly_heart(recording, taken, beats, room)
    return found + _remaining_qrs(recording, taken, beats, found)
