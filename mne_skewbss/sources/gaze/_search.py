"""Search the sensors for the source of horizontal eye movements."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._findings import Finding
from ...recording._prepared import PreparedRecording, once_per_recording
from ...solvers._arrays import unit
from ...solvers._locked import locked_source
from .._components import Source, outside
from .._rating import NearMiss, Rating
from ..eyes._search import find_blinkers
from ._place import GazeField
from ._source_features import FEWEST_STEPS, rate_source, reference_steps, source_features
from ._steps import REACH, Steps, find_steps, step_maps

# The eyes stay aside for seconds, so the filter must be right below the filtered copy's band.
# That counts for more than sparing fast activity, which the filter for a blink puts first.
_FAST_HZ, _FAST_WEIGHT = (8.0, 45.0), 0.15
_SLOW_HZ, _SLOW_COST = (0.1, 1.0), 10.0
# A blink has steep flanks too, so the filter that detects steps must pass none of it.
_BLINK_COST = 1e3
# A step counts from this match with the field of a saccade, and this share of the best steps'.
_LEAST_MATCH, _LEAST_SHARE = 0.4, 0.75
_LARGEST_VOTE = 2.0  # times the median step


class Gaze(NamedTuple):
    """A source that may follow horizontal eye movements."""

    source: Source
    filter: np.ndarray  # passes none of the blinks
    rating: Rating
    steps: Steps
    features: dict[str, float]


def _starts(
    recording: PreparedRecording, field: GazeField, blinks: np.ndarray
) -> Iterator[np.ndarray]:
    """Yield directions that may show the gaze: left against right, then as an EOG channel moves."""
    whitened = recording.whitened
    to_channels = recording.topographies @ outside(blinks)
    if field.can_measure:
        yield field.weights() @ to_channels
    reach = whitened.columns_in(REACH)
    for samples in reference_steps(recording).values():
        columns = whitened.away_from_edges(whitened.to_columns(samples), reach, reach)
        if len(columns):
            maps = unit(step_maps(whitened, columns) @ to_channels.T)
            yield np.linalg.svd(maps, full_matrices=False)[2][0] @ to_channels


def _average(recording: PreparedRecording, field: GazeField, steps: Steps) -> np.ndarray | None:
    """Average the steps whose maps are a saccade's, signed alike."""
    if not len(steps.columns):
        return None
    whitened = recording.whitened
    maps = steps.signs[:, None] * step_maps(whitened, steps.columns) @ recording.topographies.T
    match = field.match(maps) if field.can_measure else unit(maps) @ unit(unit(maps).mean(0))
    chosen = match >= max(_LEAST_MATCH, _LEAST_SHARE * np.quantile(match, 0.85))
    if not chosen.any():
        return None
    sizes = np.linalg.norm(maps, axis=1) + 1e-300
    weights = chosen * np.minimum(1, _LARGEST_VOTE * np.median(sizes[chosen]) / sizes)
    reach = whitened.columns_in(REACH)
    return weights * steps.signs / weights.sum() @ whitened.windows(steps.columns, reach, reach)


def _drift_cost(slow: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Return the slow covariance without the gaze itself, which a filter must not cancel."""
    gaze = slow @ start
    drift = slow - np.outer(gaze, gaze) / (start @ gaze + 1e-300)
    return _SLOW_COST * drift * len(slow) / (np.trace(slow) + 1e-300)


def gaze_candidates(recording: PreparedRecording) -> Iterator[Gaze]:
    """Refine each start on its own steps, and rate it."""
    whitened, bands = recording.whitened, recording.whitened_bands
    field = GazeField(recording.layout)
    blinkers = [one.source.topography for one in find_blinkers(recording) if one.rating.holds]
    blinks = np.reshape(blinkers, (-1, len(whitened.data)))
    fast = _FAST_WEIGHT * bands.between(*_FAST_HZ)
    for start in _starts(recording, field, blinks) if len(whitened.data) > len(blinks) else []:
        steps = find_steps(whitened.mixed(start))
        drift = _drift_cost(bands.between(*_SLOW_HZ), start)
        for _ in range(2):
            average = _average(recording, field, steps)
            if average is None:
                break
            topography, cost = locked_source(average, recording.topographies, fast)
            source = Source(topography, cost + drift)
            direction = Source(topography, source.cost + _BLINK_COST * blinks.T @ blinks).filter
            steps = find_steps(whitened.mixed(direction))
        if average is not None and len(steps.columns) >= FEWEST_STEPS:
            features = source_features(recording, field, steps, recording.topographies @ topography)
            yield Gaze(source, direction, rate_source(recording, steps, features), steps, features)


@once_per_recording
def find_gaze(recording: PreparedRecording) -> Gaze | None:
    """Return the source of horizontal eye movements, or the nearest miss."""
    if not recording.on_scalp or len(recording.layout.channels) < 2:
        return None
    misses = []
    for gaze in gaze_candidates(recording):
        if gaze.rating.holds:
            return gaze
        if isinstance(gaze.rating, NearMiss):
            misses.append(gaze)
    return next(iter(misses), None)


def extract_saccades(recording: PreparedRecording, taken: np.ndarray) -> list[Source]:
    """Return the component of horizontal eye movements."""
    gaze = find_gaze(recording)
    return [gaze.source._replace(is_sure=gaze.rating.holds)] if gaze else []


def gaze_findings(recording: PreparedRecording) -> list[Finding]:
    """Say so where this recording cannot show eye movements."""
    if GazeField(recording.layout).can_measure or reference_steps(recording):
        return []
    return [Finding.concern("gaze unseen")]
