"""The beats that count in EEG, MEG or EMG: those of a usable ECG lead, or their own."""

from typing import NamedTuple

import numpy as np

from ..._findings import Finding
from ...recording._prepared import PreparedRecording, once_per_recording
from ...recording._signals import Signals
from ...solvers._arrays import nearest_distance
from .._event_maps import clipped_windows, within
from .._rating import THRESHOLD
from ._lead import LeadBeats, lead_findings, reference_beats
from ._likeness import activity_elsewhere, qrs_directions, source_criteria
from ._locking import FEWEST_BEATS, QRS_HALF, beat_locking
from ._shapes import common_shapes, nearest_shape, qrs_shapes
from ._template import Design, beat_lags
from ._trains import QRS_BAND, spike_train, spike_trains

# A loose ECG electrode shows the EEG, discharges and all. A heart gives 1.
_MOST_ACTIVITY_AT_A_LEAD = 2.0
# Ectopic beats fall between the others: fewer than this share lie within this many seconds.
_MOST_SHARED, _SAME_BEAT = 0.25, 0.25
# They follow the beat before them at one interval, or shift the next one. A second rhythm does
# neither, and falls at every phase alike: its phases' mean vector is shorter than this.
_LEAST_COUPLING = 0.5
# In a source whose beats are less alike than this, odd shapes are noise.
_CLEAR_SHAPES = 0.9
_UNLIKE_THE_LEAD = "it does not follow the beats of the ECG channel"


class ScalpBeats(NamedTuple):
    """A train of beats, as columns of the filtered copy."""

    columns: np.ndarray
    groups: np.ndarray  # of like shape, numbered from 0
    samples: np.ndarray  # the same beats on the recording's clock, sorted, each once
    sample_groups: np.ndarray
    origin: str  # in words
    objection: str | None = None  # why it may be no heart
    lead_shapes: np.ndarray | None = None  # each group's QRS in the ECG channels

    @property
    def usual(self) -> np.ndarray:
        """The columns of the beats with the commonest shape."""
        return self.columns[self.groups == 0]


def values_at(signals: Signals, columns: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return which of the sorted ``samples`` lies at each of these columns."""
    found = np.searchsorted(samples, signals.exact_samples(columns) - signals.step)
    return found.clip(0, len(samples) - 1)


def _in_gaps(whitened: Signals, usual: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Return the samples of the beats that the sensors show where the lead does not."""
    band = whitened.mixed(qrs_directions(whitened, usual)[0]).filtered(*QRS_BAND, 2)
    train = spike_train(band)
    confirmed = nearest_distance(usual, train.beats) <= whitened.columns_in(QRS_HALF)
    if not train.is_heartbeat or confirmed.mean() < THRESHOLD:
        return np.empty(0, int)
    # The scalp's peak need not be the lead's.
    nearest = np.abs(usual[confirmed, None][:200] - train.beats).argmin(1)
    delay = np.median(train.beats[nearest] - usual[confirmed][:200]) * whitened.step
    samples = whitened.to_samples(train.beats) - round(delay)
    return samples[within(samples, gaps)]


def _of_the_lead(whitened: Signals, lead: LeadBeats) -> ScalpBeats | None:
    if len(whitened.to_columns(lead.samples)) < FEWEST_BEATS:
        return None
    common = common_shapes(lead.shapes)
    held = values_at(whitened, whitened.to_columns(lead.samples), lead.samples)
    common = common[np.unique(nearest_shape(lead.shapes[held], common))]
    samples = lead.samples
    groups = nearest_shape(lead.shapes, common)
    usual = whitened.to_columns(samples[groups == 0])
    if activity_elsewhere(whitened, usual) > _MOST_ACTIVITY_AT_A_LEAD:
        return None
    if len(lead.gaps):
        extra = _in_gaps(whitened, usual, lead.gaps)
        samples, first = np.unique(np.r_[samples, extra], return_index=True)
        groups = np.r_[groups, 0 * extra][first]
    columns = whitened.to_columns(samples)
    of_columns = groups[values_at(whitened, columns, samples)]
    return ScalpBeats(columns, of_columns, samples, groups, "of the ECG", None, common)


def _timed(whitened: Signals, columns: np.ndarray, groups: np.ndarray) -> ScalpBeats:
    """Time each spike more finely than the filtered copy does, by how it fits its group's QRS."""
    exact = whitened.exact_samples(columns)
    half = whitened.columns_in(QRS_HALF)
    for group in range(groups.max() + 1):
        own = columns[groups == group]
        trace = whitened.mixed(qrs_directions(whitened, own)[0])
        qrs = trace.locked_mean(own, half, half)[0]
        slope = np.gradient(qrs)
        waves = trace.data[0, clipped_windows(trace, own, half)]
        late = -(waves - qrs) @ slope / (slope @ slope + 1e-30)
        exact[groups == group] += late.clip(-1, 1) * whitened.step
    samples, first = np.unique(np.round(exact).astype(int), return_index=True)
    # Overlapping epochs hold a beat twice.
    once = np.diff(samples, prepend=-np.inf) > half * whitened.step
    origin = f"in these channels, at {60 * whitened.sfreq / np.median(np.diff(columns)):.0f} bpm"
    return ScalpBeats(columns, groups, samples[once], groups[first][once], origin)


def _shape_groups(whitened: Signals, columns: np.ndarray) -> np.ndarray:
    shapes = qrs_shapes(whitened.mixed(qrs_directions(whitened, columns)[0]), columns)
    common = common_shapes(shapes)
    if np.median(shapes @ common[0]) <= _CLEAR_SHAPES:
        return np.zeros(len(columns), int)
    return np.unique(nearest_shape(shapes, common), return_inverse=True)[1]


def _are_ectopic(others: np.ndarray, usual: np.ndarray, sfreq: float) -> bool:
    """Tell whether a second train is made by the same heart as the first."""
    if np.mean(nearest_distance(others, usual) < _SAME_BEAT * sfreq) >= _MOST_SHARED:
        return False
    following = np.searchsorted(usual, others).clip(1, len(usual) - 1)
    phases = (others - usual[following - 1]) / (usual[following] - usual[following - 1])
    return bool(abs(np.exp(2j * np.pi * phases).mean()) > _LEAST_COUPLING)


def _of_the_sensors(recording: PreparedRecording) -> ScalpBeats | None:
    whitened = recording.whitened
    rated = [(min(source_criteria(recording, one)), one) for one in spike_trains(whitened)]
    trains = [columns for criterion, columns in rated if criterion.score > THRESHOLD]
    if not trains:
        for criterion, columns in rated:
            return _timed(whitened, columns, 0 * columns)._replace(objection=criterion.objection)
        return None
    hearts = [trains[0], *(x for x in trains[1:] if _are_ectopic(x, trains[0], whitened.sfreq))]
    groups: list[np.ndarray] = []
    for columns in hearts:
        first_free = groups[-1].max() + 1 if groups else 0
        groups.append(first_free + _shape_groups(whitened, columns))
    order = np.argsort(np.concatenate(hearts))
    return _timed(whitened, np.concatenate(hearts)[order], np.concatenate(groups)[order])


def _shows_in(whitened: Signals, beats: np.ndarray) -> bool:
    """Tell whether the sensors hold a QRS at these beats, beyond chance."""
    trace = whitened.mixed(qrs_directions(whitened, beats)[0])
    locking = beat_locking(trace, beats, len(whitened.data))
    return bool(locking.peak[0] > locking.chance)


@once_per_recording
def beats_on_scalp(recording: PreparedRecording) -> ScalpBeats | None:
    """Return the beats of a usable ECG channel or, without one, those that the sensors show."""
    whitened = recording.whitened
    lead = reference_beats(recording)
    found = _of_the_lead(whitened, lead) if lead else None
    if found is None or not _shows_in(whitened, found.usual):
        own = _of_the_sensors(recording)
        if found is None:
            found = own
        elif own and not own.objection and not _agree(whitened, own, found):
            # The lead shows a heart, so another rhythm may well be periodic discharges.
            found = own._replace(objection=_UNLIKE_THE_LEAD)
    return found if found and len(found.columns) >= FEWEST_BEATS else None


def _agree(whitened: Signals, some: ScalpBeats, others: ScalpBeats) -> bool:
    """Tell whether one train follows the other at a fixed delay."""
    following = np.searchsorted(others.columns, some.columns).clip(1, len(others.columns))
    delays = (some.columns - others.columns[following - 1]) / whitened.sfreq
    at_once = nearest_distance(some.columns, others.columns) / whitened.sfreq
    return bool(min(np.median(np.abs(delays - np.median(delays))), np.median(at_once)) < QRS_HALF)


def heart_findings(recording: PreparedRecording) -> list[Finding]:
    """Name ECG channels that show no heartbeat, or something else than the sensors' heart."""
    lead, beats = reference_beats(recording), beats_on_scalp(recording)
    if lead is None or recording.ecg is None:
        return []
    names = list(recording.ecg.info["ch_names"])
    if beats is not None and beats.objection == _UNLIKE_THE_LEAD:
        return [Finding.concern("other rhythm", names=names)]
    has_enough = len(recording.whitened.to_columns(lead.samples)) >= FEWEST_BEATS
    if has_enough and (beats is None or beats.lead_shapes is None):
        return [Finding.concern("bad ecg", names=names)]
    return lead_findings(recording)


@once_per_recording
def scalp_design(recording: PreparedRecording) -> Design:
    """Return the design of those beats, on the time axis of the filtered copy."""
    beats = beats_on_scalp(recording)
    assert beats is not None
    lags = beat_lags(recording.whitened, beats.columns)
    return Design(recording.whitened, beats.columns, beats.groups, lags)
