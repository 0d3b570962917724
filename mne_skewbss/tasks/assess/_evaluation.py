"""Everything that is measured of one cleaning."""

from functools import cached_property, partial

import mne
import numpy as np

from ..._threads import in_parallel
from ...ica._base import adapted_to, removed_map
from ...ica._cleaning import asked_artifacts, removals_of
from ...ica._online import OnlineJADE
from ...recording._prepared import PreparedRecording
from ...sources._events import Events
from ...sources._kinds import ARTIFACTS, KINDS
from ...sources._rating import THRESHOLD
from .._fit_findings import Gain, linear_gain
from .._response import ResponseKept, response_kept, share_taken
from ._changes import SignalChanges
from ._comparison import Block, Comparison
from ._residual import LockedSums, Residual, locked_residual, stretch_edges, sums_for
from ._spectra import Periodograms, Spectra, fast_residual, measured_gain

# A QRS of this many times a channel's spread can be seen in the traces.
_VISIBLE = 2.0
_EVOKED_SPAN = (0.2, 0.8)  # seconds before and after a stimulus
_FEWEST_STIMULI, _FEWEST_POSSIBLE = 10, 5
_SHORTEST_SECONDS = 1.0


def _on_the_sensors(label: str, recording: PreparedRecording) -> Events:
    return KINDS[label].detect(recording, None)


class Evaluation:
    """The numbers behind the assessment and the report. They are there after ``finish``.

    Saving ``comparison.cleaned`` first does the measuring on the way.
    """

    def __init__(self, recording: PreparedRecording, ica: mne.preprocessing.ICA) -> None:
        self.recording = recording
        self.ica = adapted_to(ica, recording.inst)
        # Deflections that lack the evidence for removal are among these.
        detectors = [partial(_on_the_sensors, label) for label in ARTIFACTS]
        self.candidates = dict(zip(ARTIFACTS, recording.search(detectors)))
        accepted = {label: found.accepted for label, found in self.candidates.items()}
        self.events = {label: found for label, found in accepted.items() if len(found.samples)}
        self.possible = self._possible_events()
        self.comparison = Comparison(recording, self.ica, self._measure)
        self.duration = self.comparison.length / recording.sfreq
        self.edges = stretch_edges(self.duration)
        self._sums = {
            label: sums_for(recording, ARTIFACTS[label], events, self.edges)
            for label, events in (self.events | self.possible).items()
            if ARTIFACTS[label].half_window
        }
        self.changes = SignalChanges(recording, self._removed_events())
        stimuli = recording.main_stimulus
        self.stimulus = None
        self.evoked = None
        if stimuli and len(stimuli[1]) >= _FEWEST_STIMULI:
            self.stimulus, samples = stimuli
            ones = np.ones(len(samples))
            self.evoked = LockedSums(recording, samples, ones, _EVOKED_SPAN, self.edges[[0, -1]])
        lengths = np.diff(self.comparison.spans)[:, 0]
        self._periodograms = Periodograms(len(recording.picks), recording.sfreq, lengths)
        self._seconds_measured = 0.0

    def _possible_events(self) -> dict[str, Events]:
        """Return the events of each kind that was asked for, and is only a near miss."""
        possible = {}
        for label, found in self.candidates.items():
            doubtful = Events(*(column[found.probabilities == THRESHOLD] for column in found))
            is_open = self.is_asked(label) and label not in self.events
            if (
                is_open
                and not ARTIFACTS[label].repeats
                and len(doubtful.samples) >= _FEWEST_POSSIBLE
            ):
                possible[label] = doubtful
        return possible

    def _removed_events(self) -> dict[str, Events]:
        """Return the events to leave out of the signal. Muscle is signal unless it is to go."""
        return {
            label: events
            for label, events in self.events.items()
            if not ARTIFACTS[label].above_hz or self.is_asked(label) or self._removes_any(label)
        }

    def _removes_any(self, label: str) -> bool:
        return bool(set(self.ica.labels_.get(label, [])) & set(self.ica.exclude))

    def _measure(self, block: Block) -> None:
        self._seconds_measured += block.before.duration
        measures = [self._periodograms, self.changes, *self._sums.values(), self.evoked]
        in_parallel(lambda measure: measure.add(block), filter(None, measures))

    def finish(self) -> "Evaluation":
        """Measure what has not been read yet."""
        self.comparison.finish()
        if self._seconds_measured < _SHORTEST_SECONDS:
            raise ValueError(
                f"Too few samples: {self._seconds_measured:.1f} s of the recording are neither "
                "marked bad, flat nor missing. Check the annotations or the drop log."
            )
        return self

    def is_asked(self, label: str) -> bool:
        """Tell whether the ICA was meant to remove an artefact."""
        return not self.recording.is_ecg and ARTIFACTS[label].option in asked_artifacts(self.ica)

    @cached_property
    def spectra(self) -> Spectra:
        return self._periodograms.spectra()

    def _residuals_of(self, by_kind: dict[str, Events]) -> dict[str, Residual]:
        visible = _VISIBLE * self.changes.spread_after / self.recording.scale
        found = {}
        for label, events in by_kind.items():
            if label in self._sums:
                found[label] = locked_residual(ARTIFACTS[label], events, self._sums[label], visible)
            else:
                found[label] = fast_residual(self.recording, self.spectra, ARTIFACTS[label], events)
        return {label: residual for label, residual in found.items() if residual}

    @cached_property
    def residuals(self) -> dict[str, Residual]:
        """What is left of each artefact that the sensors show."""
        return self._residuals_of(self.events)

    @property
    def shares_left(self) -> dict[str, float]:
        """The share of each artefact that is left, also of one that is only possible."""
        residuals = self.residuals | self._residuals_of(self.possible)
        return {label: residual.share for label, residual in residuals.items()}

    @cached_property
    def gain(self) -> Gain:
        """The largest gain. That of whole components is the one that ``clean`` reports."""
        removals, whole = removals_of(self.ica, self.ica.exclude)
        if isinstance(self.ica, OnlineJADE):
            return measured_gain(self.spectra)
        gain = linear_gain(self.recording, *removed_map(self.ica, whole))
        return measured_gain(self.spectra) if removals and not len(whole) else gain

    @cached_property
    def response(self) -> ResponseKept:
        """The share of a brain response that is kept; a removal counts while it is at work."""
        removals, whole = removals_of(self.ica, self.ica.exclude)
        filters, topographies = removed_map(self.ica, whole)
        for removal in removals if self.recording.on_scalp else []:
            if not ARTIFACTS[removal.label].spares:
                continue  # a template takes only what follows its events
            filters = np.vstack(
                [filters, share_taken(self.recording, removal) * removal.filters[0]]
            )
            topographies = np.column_stack([topographies, removal.topographies[:, 0]])
        return response_kept(self.recording, filters, topographies)
