"""A decision for each step of a source: whether its own map and shape are a saccade's."""

import numpy as np

from ...recording._prepared import PreparedRecording
from ...recording._signals import Signals
from .._classifier import read_classifier
from .._components import Components
from .._event_maps import background_of, clipped_windows, map_features, within
from .._events import Events
from .._locked import best_ratings, rate_by_events
from .._rating import THRESHOLD, Rating
from ..eyes._events import EyeChannel
from ..eyes._search import MARKED_LOG_ODDS
from ._search import find_gaze
from ._source_features import MARKED_AS, MODEL_FILE
from ._steps import JUMP_SD, SHORTEST_INTERVAL, find_steps, peaks_of, speed_of, step_shapes

BAND = (1.0, 25.0)
_LEAST_HEIGHT = 3.0  # standard deviations of the background
_HALF_DURATION = 0.04  # seconds


def saccade_candidates(
    trace: Signals, channels: Signals, eye: EyeChannel
) -> tuple[Events, dict[str, np.ndarray]]:
    """Return the steps of an unfiltered trace, and features; ``channels`` may be faster."""
    band = trace.filtered(*BAND)
    speed = band.holding(speed_of(band.data, band.sfreq))
    background = background_of(speed, eye.background)
    half = trace.columns_in(_HALF_DURATION)
    columns = trace.away_from_edges(peaks_of(speed, _LEAST_HEIGHT * background), half, half)
    sizes = speed.data[0, columns] / background
    signs = np.sign(sizes)
    at = channels.columns_for(trace, columns)
    features = {
        "height": np.log(np.abs(sizes)),
        **step_shapes(speed, columns),
        **map_features(channels, at, signs, eye.topography, eye.gains, JUMP_SD, is_step=True),
    }
    spans = trace.to_samples(clipped_windows(trace, columns, half)[:, [0, -1]])
    return Events(trace.to_samples(columns), spans, sizes, np.ones(len(columns))), features


def saccades_in(trace: Signals, channels: Signals, eye: EyeChannel, marks: np.ndarray) -> Events:
    """Return each step of an unfiltered trace, with the probability that it is a saccade."""
    events, features = saccade_candidates(trace, channels, eye)
    marked = MARKED_LOG_ODDS * within(events.samples, marks)
    probabilities = read_classifier(MODEL_FILE, "event").probability(features, marked)
    return events._replace(probabilities=probabilities)


def gaze_channel(
    recording: PreparedRecording, spatial_filter: np.ndarray, topography: np.ndarray
) -> EyeChannel:
    """Measure the background of a source's speed."""
    background = find_steps(recording.filtered(spatial_filter)).background
    return EyeChannel(spatial_filter, topography, recording.gains, background)


def detect_saccades(recording: PreparedRecording, filters: np.ndarray | None = None) -> Events:
    """Return all the saccades of a recording: on the sensors, or in the traces of ``filters``."""
    ceiling = 1.0
    pairs = []
    gaze = find_gaze(recording)
    if filters is not None:
        pairs = [(row, recording.topography_of(row)) for row in filters]
    elif gaze:
        pairs = [(gaze.filter @ recording.filters, gaze.source.topography)]
        ceiling = 1.0 if gaze.rating.holds else THRESHOLD
    eyes = [gaze_channel(recording, row, recording.on_channels(own)) for row, own in pairs]
    marks = recording.marked(MARKED_AS)
    parts = []
    for channels in recording.reduced_parts() if eyes else []:
        parts += [saccades_in(channels.mixed(eye.filter), channels, eye, marks) for eye in eyes]
    events = Events.joined(parts, SHORTEST_INTERVAL / 2 * recording.clock_rate)
    return events._replace(probabilities=events.probabilities.clip(0, ceiling))


def classify_saccades(components: Components) -> dict[int, Rating]:
    """Rate each component of EEG or MEG by its share of the saccades."""
    recording = components.recording
    if not recording.on_scalp:
        return {}
    by_source = []
    gaze = find_gaze(recording)
    if gaze:
        trace = recording.whitened.mixed(gaze.filter)
        speeds = speed_of(np.vstack([components.traces.data, trace.data]), trace.sfreq)
        ratings = rate_by_events(
            components,
            speeds,
            gaze.steps.columns,
            gaze.steps.signs,
            gaze.source.topography,
            gaze.rating,
            "saccades",
        )
        by_source.append(ratings)
    return best_ratings(by_source, len(components), "no saccades stand out")
