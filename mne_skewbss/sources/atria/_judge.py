"""Whether the rhythm is atrial, and which component carries its wave."""

import numpy as np

from ...recording._prepared import PreparedRecording
from ...solvers._arrays import unit
from ...solvers._spectra import most_concentrated
from ...solvers._whitening import whiten
from .._components import Components
from .._rating import THRESHOLD, Rating, Remark
from ..fetus._pregnancy import pregnancy_in
from ..heart._events import beats_of_leads
from ._episodes import judge_rhythm
from ._waves import BAND, PASS_BAND, atrial_direction, spectra_of

_LEAST_MATCH = 0.6


def has_one_heart(recording: PreparedRecording) -> bool:
    """Tell whether the channels are ECG leads of one heart."""
    return recording.is_ecg and pregnancy_in(recording) is None


def _carrier(components: Components) -> int | None:
    """Return the component that follows the atrial wave, if one does."""
    candidate = components.candidates.get("atrial")
    if candidate and candidate.refined:
        return candidate.component
    view = components.traces.filtered(None, *PASS_BAND[1:])
    data, matrix = whiten(view.data)
    white = view.holding(data)
    samples = beats_of_leads(components.recording)
    spectra = spectra_of(white, BAND)
    beats = np.unique(white.to_columns(samples))
    start = most_concentrated(spectra, spectra.total)[0]
    wave = atrial_direction(white, beats, spectra, BAND, start)
    match = np.abs(unit(np.linalg.pinv(matrix)) @ wave)
    return int(match.argmax()) if match.max() > _LEAST_MATCH else None


def judge_atrial(components: Components) -> dict[int, Rating]:
    """Classify the rhythm from the leads, and label the component with the wave."""
    recording = components.recording
    if not recording.is_ecg:
        return {}
    finding = Rating(0.0, "the rhythm was not classified: the leads show two heartbeats")
    if has_one_heart(recording):
        finding = judge_rhythm(recording).finding
    if finding.holds:
        carrier = _carrier(components)
        if carrier is not None:
            return {carrier: finding}
        finding = Rating(THRESHOLD, f"{finding.evidence}; but no component matches the atrial wave")
    candidate = components.candidates.get("atrial")
    return {candidate.component: Remark(*finding)} if candidate else {}
