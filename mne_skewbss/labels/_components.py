"""From an ICA and a recording to the plain values that the kinds classify."""

from typing import Any

import numpy as np

from .._mne_private import source_map
from ..ica._base import candidates_of, n_extracted, require_fitted, sensor_topographies
from ..ica._cleaning import asked_artifacts, record_of
from ..ica._online import OnlineJADE
from ..recording._channels import picks_by_name
from ..recording._filtered import read_filtered
from ..recording._handover import take_over
from ..recording._prepared import PreparedRecording
from ..recording._reading import Recording, require_recording
from ..recording._signals import Signals
from ..sources._components import Components
from ..sources._kinds import bad_marks


def prepare_for(inst: Recording, ica: Any) -> PreparedRecording:
    """Check both, and prepare the ICA's channels of the recording."""
    require_recording(inst)
    require_fitted(ica)
    picks = picks_by_name(inst.info, ica.ch_names)
    marks = bad_marks(asked_artifacts(ica))
    recording = PreparedRecording(inst, picks, artifact_marks=marks, allow_nan=True)
    take_over(recording, ica)
    return recording


def _on_axis_of(axis: Signals, signals: Signals) -> Signals:
    """Put rows on another time axis; what they lack there is zero."""
    own = signals.exact_samples(np.arange(signals.n_columns))
    wanted = axis.exact_samples(np.arange(axis.n_columns))
    order = np.argsort(own, kind="stable")
    nearest = order[np.searchsorted(own[order], wanted - axis.step / 2).clip(0, len(own) - 1)]
    return axis.holding(signals.data[:, nearest] * (np.abs(own[nearest] - wanted) < axis.step))


def components_of(recording: PreparedRecording, ica: Any, count: int | None = None) -> Components:
    """Return the first ``count`` components; of an ICA from ``clean``, all but the remainder."""
    if count is None:
        count = ica.n_components_ if record_of(ica) is None else n_extracted(ica)
    filters = source_map(ica)[0][:count]
    if isinstance(ica, OnlineJADE):
        tracked = ica.get_sources(recording.inst)
        traces = read_filtered(tracked, np.arange(count), whole=recording.is_ecg)
        if not recording.is_ecg:
            traces = _on_axis_of(recording.whitened, traces)
    elif recording.is_ecg:
        # An arrhythmia can be brief, so an ECG is read whole.
        traces = recording.read_filtered(filters)
    else:
        traces = recording.filtered(filters)
    topographies = sensor_topographies(ica)[:, :count]
    return Components(recording, traces, filters, topographies, candidates_of(ica))
