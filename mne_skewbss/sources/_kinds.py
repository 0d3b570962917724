"""The table of kinds. Nothing above ``sources`` names a kind, but for the jobs made for one."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._findings import Finding
from ..recording._prepared import PreparedRecording
from ..solvers._result import require_option
from ._components import Components, Source
from ._events import Events
from ._live import LiveRemoval
from ._rating import Rating
from ._removal import Removal
from .atria._events import detect_atrial
from .atria._judge import judge_atrial
from .eyes import _source_features as eyes
from .eyes._events import classify_blinks, detect_blinks
from .eyes._live import LiveBlinks
from .eyes._removal import BlinkRemoval
from .eyes._search import extract_blinks, find_blinkers
from .fetus._events import detect_fetal
from .fetus._judge import judge_fetal
from .gaze import _source_features as gaze
from .gaze._events import classify_saccades, detect_saccades
from .gaze._removal import SaccadeRemoval
from .gaze._search import extract_saccades, find_gaze, gaze_findings
from .heart._classify import classify_heartbeat
from .heart._events import detect_heartbeats
from .heart._extract import extract_heartbeat
from .heart._live import LiveHeartbeat
from .heart._removal import HeartbeatRemoval
from .heart._scalp import beats_on_scalp, heart_findings
from .muscle._band import muscle_findings
from .muscle._classify import classify_muscle
from .muscle._events import detect_muscle
from .muscle._removal import MuscleRemoval
from .muscle._search import extract_muscle, find_muscles


class Kind(NamedTuple):
    """One kind of source."""

    # The events of the whole recording: on the sensors or, given filters, in their traces.
    detect: Callable[[PreparedRecording, np.ndarray | None], Events]
    classify: Callable[[Components], dict[int, Rating]]
    event_words: str | None = None  # its events, where an average on them means something
    mne_key: str | None = None  # where MNE's tools look in ``labels_``
    shares_its_key: bool = False  # whether MNE's tools fill ``labels_`` under its label too


class Artifact(NamedTuple):
    """What a kind needs besides, for ``clean`` to remove it and the assessment to measure it."""

    option: str  # its name among ``artifacts``
    noun: str  # also its column in a study's summary
    plural: str
    # What the other steps start from. It runs once for a recording, beside the other kinds'.
    search: Callable[[PreparedRecording], object]
    # Its components, given the whitened topographies of the artefacts before it.
    extract: Callable[[PreparedRecording, np.ndarray], list[Source]]
    removal: type[Removal]
    marked_as: str  # a pattern for the annotations that name it
    # Seconds on each side of an event: to average, and to leave out as not artefact-free.
    half_window: float = 0.0
    reach: float = 0.0
    most_residual: float = 0.5  # with more of it left, the cleaning has failed
    measured_by_peak: bool = False  # and not by its energy over that of the noise
    repeats: bool = False  # whether it is one wave, on all channels, at every event
    above_hz: float | None = None  # for one without a waveform: where its power lies
    spares: tuple[float, float] | None = None  # a band, in Hz, that holds little of it
    most_highpass: float = np.inf  # in Hz; its removal cannot detect it after a higher one
    findings: Callable[[PreparedRecording], list[Finding]] | None = None  # on what shows it
    live: type[LiveRemoval] | None = None  # its removal from a stream


# Where several labels hold, the earlier one is given.
KINDS = {
    "blink": Kind(detect_blinks, classify_blinks, "blinks", mne_key="eog"),
    "saccade": Kind(detect_saccades, classify_saccades),
    "atrial": Kind(detect_atrial, judge_atrial),
    "fetal": Kind(detect_fetal, judge_fetal, "fetal beats"),
    "ventricular": Kind(detect_heartbeats, classify_heartbeat, "heartbeats", mne_key="ecg"),
    "muscle": Kind(detect_muscle, classify_muscle, shares_its_key=True),
}
ARTIFACTS = {
    "blink": Artifact(
        "eog",
        "blink",
        "blinks",
        find_blinkers,
        extract_blinks,
        BlinkRemoval,
        eyes.MARKED_AS,
        half_window=0.3,
        reach=0.6,
        most_residual=0.3,  # a good ICA leaves about 0.1, most of it the noise of the average
        measured_by_peak=True,
        spares=(13, 45),
        most_highpass=2.5,
        live=LiveBlinks,
    ),
    "saccade": Artifact(
        "saccade",
        "saccade",
        "horizontal eye movements",
        find_gaze,
        extract_saccades,
        SaccadeRemoval,
        gaze.MARKED_AS,
        half_window=0.2,
        reach=0.4,
        spares=(13, 45),
        most_highpass=1.5,
        findings=gaze_findings,
    ),
    "ventricular": Artifact(
        "ecg",
        "heartbeat",
        "heartbeat",
        beats_on_scalp,
        extract_heartbeat,
        HeartbeatRemoval,
        "ecg|heart|qrs|cardi",
        half_window=0.1,
        reach=0.45,
        repeats=True,
        findings=heart_findings,
        live=LiveHeartbeat,
    ),
    "muscle": Artifact(
        "muscle",
        "muscle",
        "muscle noise",
        find_muscles,
        extract_muscle,
        MuscleRemoval,
        "muscle|emg",
        above_hz=13.0,
        spares=(1, 13),
        findings=muscle_findings,
    ),
}
USUAL_ARTIFACTS = ("eog", "ecg")


def artifact_names(artifacts: str | Sequence[str]) -> tuple[str, ...]:
    """Check the names of the artefacts, and spell them as ``clean`` does."""
    spelling = {
        name: artifact.option
        for label, artifact in ARTIFACTS.items()
        for name in (artifact.option, label)
    }
    names = [artifacts] if isinstance(artifacts, str) else list(artifacts)
    for name in names:
        require_option("Each of artifacts", name, (*spelling, "all"))
    if "all" in names:
        names = list(spelling)
    return tuple(dict.fromkeys(spelling[name] for name in names))


def artifact_labels(artifacts: Sequence[str]) -> list[str]:
    """Return the labels of these artefacts, in the table's order."""
    return [label for label, artifact in ARTIFACTS.items() if artifact.option in artifacts]


def bad_marks(artifacts: Sequence[str]) -> str | None:
    """Return a pattern for the bad annotations that name one of these artefacts."""
    patterns = [ARTIFACTS[label].marked_as for label in artifact_labels(artifacts)]
    return f"^bad.*({'|'.join(patterns)})" if patterns else None
