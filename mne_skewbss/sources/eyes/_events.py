"""A decision for each deflection of a source: whether its own map and shape are a blink's."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from ...recording._prepared import PreparedRecording
from ...recording._signals import Signals
from .._classifier import read_classifier
from .._components import Components
from .._event_maps import (
    background_of,
    clipped_windows,
    map_features,
    seconds_from_edge,
    spread_of,
    within,
)
from .._events import Events
from .._locked import best_ratings, rate_by_events
from .._rating import THRESHOLD, Rating
from ._deflections import BLINK_SD, FAINT, SHORTEST_INTERVAL, SLOW_HZ, find_deflections
from ._search import MARKED_LOG_ODDS, find_blinkers, known_blinks
from ._source_features import MARKED_AS, MODEL_FILE

_BAND = (1.0, SLOW_HZ)
# In seconds, on each side of a peak: where its flanks lie, and where a neighbour's ripples do.
_FLANK, _NEIGHBOURHOOD = 0.35, 0.9
_FOOT = 0.1  # the share of its height at which a blink starts and ends
# Where an annotation or an EOG channel shows a blink, a peak counts from this height. An EOG
# channel is believed if the source has the second at its peaks, within this many seconds.
_LEAST_IF_MARKED, _LEAST_AT_EOG, _SAME_TIME = 1.0, 2.0, 0.06
# Below this share of the typical blink, each halving of a peak's height costs these log-odds.
_SMALL_SHARE, _SMALL_LOG_ODDS = 0.3, 4.0
_MARGIN = 0.05  # seconds
_TINY = 1e-3


class EyeChannel(NamedTuple):
    """How one source of blinks shows in the channels."""

    filter: np.ndarray
    topography: np.ndarray
    gains: np.ndarray  # put the good channels on one scale, and are 0 for the others
    background: float  # of the filter's output, at the fit
    height: float = 0.0  # of the typical blink, likewise; 0 if unknown


class BlinkTrace(NamedTuple):
    """The output of such a source's filter."""

    unfiltered: Signals
    band: Signals
    background: float  # the spread of that band

    @classmethod
    def of(cls, unfiltered: Signals, eye: EyeChannel) -> "BlinkTrace":
        band = unfiltered.filtered(*_BAND)
        return cls(unfiltered, band, background_of(band, eye.background))


def _peaks(band: Signals, least: float) -> np.ndarray:
    """Return the peaks of each segment; a blink that an edge cuts has its peak on that edge."""
    distance = band.columns_in(SHORTEST_INTERVAL)
    peaks = [np.empty(0, int)]
    for span in band.spans():
        padded = np.pad(band.data[0, span], 1, constant_values=-np.inf)
        peaks.append(signal.find_peaks(padded, least, distance=distance)[0] - 1 + span.start)
    return np.concatenate(peaks)


def _reach_above(waves: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return for how many columns each wave stays above its level, before and after its middle."""
    half = waves.shape[1] // 2
    above = waves > levels[:, None]
    sides = (above[:, half - 1 :: -1], above[:, half + 1 :])
    return np.column_stack([np.cumprod(side, 1).sum(1) for side in sides])


def blink_candidates(
    source: BlinkTrace, channels: Signals, eye: EyeChannel, marks: np.ndarray | None = None
) -> tuple[Events, dict[str, np.ndarray]]:
    """Return the peaks of a trace and their features; ``channels`` may have a higher rate."""
    trace, band, background = source
    peaks = _peaks(band, _LEAST_IF_MARKED * background)
    is_marked = marks is not None and within(trace.to_samples(peaks), marks)
    peaks = peaks[is_marked | (band.data[0, peaks] > FAINT * background)]
    heights = band.data[0, peaks]
    half = trace.columns_in(_FLANK)
    windows = clipped_windows(trace, peaks, half)
    waves = trace.filtered(None, 2 * SLOW_HZ).data[0, windows]
    falls = waves[:, [half]] - np.column_stack([waves[:, :half].min(1), waves[:, half:].min(1)])
    prominence = np.maximum(falls.max(1), _TINY * heights)
    width = _reach_above(waves, waves[:, half] - prominence / 2).sum(1) + 1
    slope = np.abs(np.diff(waves)).max(1) * trace.sfreq
    around = band.data[0, clipped_windows(trace, peaks, trace.columns_in(_NEIGHBOURHOOD))]
    in_channels = channels.columns_for(trace, peaks)
    features = {
        "height": np.log(heights / background),
        "prominence": np.log(prominence / heights),
        "width": np.log(width / trace.sfreq),
        "rise_time": np.log(prominence / (slope + _TINY * prominence)),
        "symmetry": falls.min(1) / prominence,
        "rebound": -band.data[0, windows].min(1) / heights,
        "share_of_neighbour": heights / np.abs(around).max(1),
        "room": np.minimum(seconds_from_edge(trace, peaks), _FLANK),
        **map_features(
            channels, in_channels, np.ones(len(peaks)), eye.topography, eye.gains, BLINK_SD
        ),
    }
    reach = _reach_above(band.data[0, windows], _FOOT * heights) + trace.columns_in(_MARGIN)
    ends = np.column_stack([half - reach[:, 0], half + reach[:, 1]]).clip(0, 2 * half)
    spans = trace.to_samples(np.take_along_axis(windows, ends, 1))
    events = Events(trace.to_samples(peaks), spans, heights / background, np.ones(len(peaks)))
    return events, features


def eog_marks(band: Signals, leads: list[Signals]) -> np.ndarray:
    """Return a span around each blink of the filtered EOG channels that agree with a source."""
    spans = [np.empty((0, 2))]
    for lead in leads:
        samples = lead.to_samples(find_deflections(lead).peaks)
        heights = band.data[0, band.to_columns(samples)] / spread_of(band.data[0])
        if len(heights) and np.median(heights) > _LEAST_AT_EOG:
            spans.append(samples[:, None] + np.array([-1, 1]) * _SAME_TIME * band.sfreq * band.step)
    return np.concatenate(spans)


def blinks_in(trace: BlinkTrace, channels: Signals, eye: EyeChannel, marks: np.ndarray) -> Events:
    """Return each peak of a trace, with the probability that it is a blink."""
    events, features = blink_candidates(trace, channels, eye, marks)
    marked = MARKED_LOG_ODDS * within(events.samples, marks)
    heights = events.sizes * trace.background
    small = _SMALL_LOG_ODDS * np.log2(heights / np.maximum(heights, _SMALL_SHARE * eye.height))
    probabilities = read_classifier(MODEL_FILE, "event").probability(features, marked + small)
    return events._replace(probabilities=probabilities)


def eye_channel(
    recording: PreparedRecording,
    spatial_filter: np.ndarray,
    topography: np.ndarray,
    known: np.ndarray,
) -> EyeChannel:
    """Sign a filter and its topography so that the blinks, at the ``known`` columns, are upward."""
    found = find_deflections(recording.filtered(spatial_filter), known)
    sign = found.sign
    levels = (found.background, found.height * found.background)
    return EyeChannel(sign * spatial_filter, sign * topography, recording.gains, *levels)


def detect_blinks(recording: PreparedRecording, filters: np.ndarray | None = None) -> Events:
    """Return the blinks of the whole recording: on the sensors, or in the traces of ``filters``.

    The deflections of a source that is a near miss are among them, with a low probability.
    """
    if filters is None:
        blinkers = find_blinkers(recording)
        pairs = [(one.filter @ recording.filters, one.source.topography) for one in blinkers]
        ceilings = [1.0 if one.rating.holds else THRESHOLD for one in blinkers]
    else:
        pairs = [(row, recording.topography_of(row)) for row in filters]
        ceilings = [1.0] * len(pairs)
    known = known_blinks(recording)
    eyes = [eye_channel(recording, row, recording.on_channels(own), known) for row, own in pairs]
    marks = recording.marked(MARKED_AS)
    parts = []
    for channels in recording.reduced_parts() if eyes else []:
        for eye, ceiling in zip(eyes, ceilings):
            trace = BlinkTrace.of(channels.mixed(eye.filter), eye)
            in_eog = eog_marks(trace.band, [lead.trace for lead in recording.eog])
            events = blinks_in(trace, channels, eye, np.concatenate([marks, in_eog]))
            parts.append(events._replace(probabilities=events.probabilities.clip(0, ceiling)))
    return Events.joined(parts, SHORTEST_INTERVAL / 2 * recording.clock_rate)


def classify_blinks(components: Components) -> dict[int, Rating]:
    """Rate each component of EEG or MEG by its share of the blinks."""
    recording = components.recording
    if not recording.on_scalp:
        return {}
    by_source = []
    for blinker in find_blinkers(recording):
        trace = recording.whitened.mixed(blinker.filter)
        rows = trace.holding(np.vstack([components.traces.data, trace.data]))
        peaks = blinker.deflections.clear
        ratings = rate_by_events(
            components,
            rows.filtered(None, SLOW_HZ).data,
            peaks,
            np.ones(len(peaks)),
            blinker.source.topography,
            blinker.rating,
            "blinks",
        )
        by_source.append(ratings)
    return best_ratings(by_source, len(components), "no blinks stand out")
