"""Hand what a cleaning has detected on to its assessment, labels and report.

Only the latest cleaning's results and filtered copy are kept, and only while its ICA exists. They
count for a recording in memory that is still the same in every sample and in its description.
"""

import pickle
from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import mne
import numpy as np

from .._mne_private import buffer_of
from ._prepared import PreparedRecording, once_per_recording

_SAMPLES_A_SUM = 4096


class _Detected(NamedTuple):
    description: bytes
    checksums: np.ndarray
    detections: dict[Callable, Any]


_latest: WeakKeyDictionary[mne.preprocessing.ICA, _Detected] = WeakKeyDictionary()


def _description(recording: PreparedRecording) -> bytes:
    inst = recording.inst
    clock = inst.first_samp if recording.is_continuous else (inst.events, inst.selection, inst.tmin)
    # "temp" may hold any object, and means nothing here.
    info = {key: value for key, value in inst.info.items() if key != "temp"}
    return pickle.dumps((info, inst.annotations, clock, recording.options))


@once_per_recording
def checksums_of(recording: PreparedRecording) -> np.ndarray:
    """Return sums of each channel with random weights. A missing sample makes one equal none."""
    data = buffer_of(recording.inst)
    n_whole = data.shape[-1] // _SAMPLES_A_SUM * _SAMPLES_A_SUM
    blocks = data[..., :n_whole].reshape(*data.shape[:-1], -1, _SAMPLES_A_SUM)
    weights = np.random.default_rng(0).uniform(1, 2, _SAMPLES_A_SUM)
    with np.errstate(invalid="ignore", over="ignore"):
        rest = data[..., n_whole:] @ weights[: data.shape[-1] - n_whole]
        return np.append(blocks @ weights, rest)


def forget_last_cleaning() -> None:
    """Free what is kept, before the next cleaning needs the memory."""
    _latest.clear()


def hand_over(recording: PreparedRecording, ica: mne.preprocessing.ICA) -> None:
    """Keep what has been detected for this ICA."""
    if recording.inst.preload:
        detections = dict(recording.detections)
        _latest[ica] = _Detected(_description(recording), checksums_of(recording), detections)


def take_over(recording: PreparedRecording, ica: mne.preprocessing.ICA) -> None:
    """Give a newly prepared recording those results, if they are its own."""
    kept = _latest.get(ica)
    if kept is None or not recording.inst.preload or kept.description != _description(recording):
        return
    if np.array_equal(kept.checksums, checksums_of(recording)):
        recording.detections.update(kept.detections)
