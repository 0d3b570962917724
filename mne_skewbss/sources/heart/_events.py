"""When the heart beats."""

import numpy as np

from ...recording._prepared import PreparedRecording, once_per_recording
from .._event_maps import within
from .._events import Events
from .._rating import THRESHOLD
from ..fetus._pregnancy import pregnancy_in
from ._fields import TEMPLATE_RATE, heart_fields
from ._following import REFRACTORY
from ._lead import lead_beats, reference_beats
from ._removal import HeartbeatRemoval
from ._scalp import beats_on_scalp
from ._trains import QRS_BAND, spike_train

_PART_SECONDS = 120.0


@once_per_recording
def beats_of_leads(recording: PreparedRecording) -> np.ndarray:
    """Return the sample of each beat, where the channels in use are ECG leads."""
    pregnancy = pregnancy_in(recording)
    if pregnancy is None:
        return lead_beats(recording)
    return pregnancy.leads.to_samples(pregnancy.mother)


def _in_traces(recording: PreparedRecording, filters: np.ndarray) -> np.ndarray:
    band = recording.read_filtered(filters).filtered(*QRS_BAND, 2)
    trains = [spike_train(band.rows(index)) for index in range(len(filters))]
    plainest = max(trains, key=lambda train: (train.is_heartbeat, train.steadiness * train.height))
    return band.to_samples(plainest.beats)


def _by_template(recording: PreparedRecording, removal: HeartbeatRemoval) -> np.ndarray:
    """Return the beats that the removal finds without a lead."""
    samples = [np.empty(0, int)]
    for rows in recording.parts(_PART_SECONDS, rate=TEMPLATE_RATE, weights=removal.filters):
        samples.append(rows.to_samples(removal.beats_in(rows)))
    return np.concatenate(samples)


def detect_heartbeats(recording: PreparedRecording, filters: np.ndarray | None = None) -> Events:
    """Return the beats of the whole recording: of its leads, its sensors, or given traces."""
    if recording.is_ecg:
        return Events.at(beats_of_leads(recording))
    if filters is not None:
        return Events.at(_in_traces(recording, filters))
    beats = beats_on_scalp(recording)
    if beats is None:
        return Events.at(np.empty(0))
    events = Events.at(beats.samples)
    if beats.objection:
        return events._replace(probabilities=THRESHOLD * events.probabilities)
    lead = reference_beats(recording) if beats.lead_shapes is not None else None
    fields = None if lead and not len(lead.gaps) else heart_fields(recording)
    if fields is None:
        return events
    found = _by_template(recording, HeartbeatRemoval.of(fields, []))
    parts = [Events.at(found)]
    if lead:
        parts = [Events.at(lead.samples), Events.at(found[within(found, lead.gaps)])]
    return Events.joined(parts, REFRACTORY / 2 * recording.clock_rate)
