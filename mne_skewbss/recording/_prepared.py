"""The prepared recording: all that the detectors may know of a Raw or Epochs."""

import functools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from threading import Lock
from typing import Any, NamedTuple, TypeVar

import mne
import numpy as np

from .._mne_private import without_annotations
from .._threads import in_parallel, n_threads, together
from ._bad_channels import BadChannel
from ._bands import Bands
from ._channels import channel_kinds, has_brain_channels, loud_channels, picked_info, picks_of
from ._filtered import FILTERED_RATE, FILTERED_SECONDS, band_passed, read_filtered
from ._layout import Layout, layout_of
from ._principal import PrincipalComponents, principal_components, type_scales
from ._reading import Recording, epoch_origins, good_seconds, good_spans, read_signals, seconds_of
from ._scan import Scan, cut_into_parts, fast_excerpts, read_finite, read_parts, scan
from ._signals import Signals

Result = TypeVar("Result")
# A channel or a direction with less than this share of the usual amplitude holds only rounding.
_ROUNDING = 1e-6
_SHORTEST_LEAD = 1.0  # seconds
_MOST_TRIGGER_CODES = 256
_NO_STIMULUS = re.compile("^bad|^edge|boundary|new segment|blink|sacc|ventricular|muscle", re.I)


class ReferenceLead(NamedTuple):
    """An EOG channel, filtered, from start to end."""

    name: str
    trace: Signals


def once_per_recording(
    detect: Callable[["PreparedRecording"], Result],
) -> Callable[["PreparedRecording"], Result]:
    """Run a detector once, so that cleaning, labels and assessment share its result."""

    @functools.wraps(detect)
    def shared(recording: "PreparedRecording") -> Result:
        with recording.detecting.setdefault(detect, Lock()):
            if detect not in recording.detections:
                recording.detections[detect] = detect(recording)
        return recording.detections[detect]

    return shared


class PreparedRecording:
    """Some channels of a Raw or Epochs. Each attribute is computed once, at its first use.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording. Only the floors above ``sources`` use it directly.
    picks : array of int
        The channels in use.
    n_components : int | float | None
        How many principal components the filtered copy keeps.
    most_components : int | None
        The most that it keeps, whatever the rank.
    artifact_marks : str | None
        A pattern for the bad annotations that name an artefact. Their spans are read, since
        they hold what is to be detected.
    allow_nan : bool
        Whether to pass over missing samples, which are otherwise an error.
    fitted_on : PrincipalComponents | None
        Unfiltered samples that a fit has read already, to use in place of the recording's.
    """

    def __init__(
        self,
        inst: Recording,
        picks: np.ndarray,
        *,
        n_components: float | None = None,
        most_components: int | None = None,
        artifact_marks: str | None = None,
        allow_nan: bool = False,
        fitted_on: PrincipalComponents | None = None,
    ) -> None:
        self.inst = inst
        self.picks = picks
        self.info = picked_info(inst.info, picks)
        self.sfreq: float = inst.info["sfreq"]
        self.on_scalp = has_brain_channels(self.info)
        self.is_ecg = self.are_leads(inst.info, picks)
        self.detections: dict[Callable, Any] = {}
        self.detecting: dict[Callable, Lock] = {}
        self._n_components = n_components
        self._most_components = most_components
        self._fitted_on = fitted_on
        self._readable = inst
        if artifact_marks and len(self.marked(artifact_marks)):
            self._readable = without_annotations(inst, self._matching(artifact_marks))
        self._allow_nan = allow_nan or self._readable is not inst

    @staticmethod
    def are_leads(info: mne.Info, picks: np.ndarray) -> bool:
        """Tell whether the heart is the signal of these channels, and no artefact."""
        return not has_brain_channels(info, picks) and "emg" not in channel_kinds(info)[picks]

    @property
    def is_continuous(self) -> bool:
        """Whether it is a Raw."""
        return isinstance(self.inst, mne.io.BaseRaw)

    @property
    def n_times(self) -> int:
        """The length of a Raw, or of one epoch."""
        return int(self.inst.n_times if self.is_continuous else len(self.inst.times))

    @property
    def clock_rate(self) -> float:
        """The rate at which sample numbers count; in decimated epochs, that of their events."""
        return self.sfreq if self.is_continuous else epoch_origins(self.inst)[1] * self.sfreq

    @property
    def options(self) -> tuple:
        """All that decides the results, but for the Raw or Epochs itself."""
        spans = self.good_spans(bridging=self._allow_nan)
        return self.picks.tolist(), self._n_components, self._most_components, spans.tolist()

    def good_spans(self, *, bridging: bool = False) -> np.ndarray:
        """Return start and stop of each stretch of a Raw; of Epochs, those of one epoch."""
        if not self.is_continuous:
            return np.array([[0, self.n_times]])
        return good_spans(self._readable, self.picks, bridging=bridging)

    @cached_property
    def good_seconds(self) -> float:
        """The time that the good stretches, or all epochs, cover."""
        return good_seconds(self._readable, self.picks)

    def read(self, **options: Any) -> Signals:
        """Read unfiltered samples; the options are those of ``read_signals``."""
        if self._allow_nan and "allow_nan" not in options:
            return read_signals(self._readable, self.picks, allow_nan=True, **options)[0].finite()
        return read_signals(self._readable, self.picks, **options)[0]

    def read_filtered(self, weights: np.ndarray | None = None, *, whole: bool = True) -> Signals:
        """Read mixtures of the channels, filtered, passing over missing samples."""
        return read_filtered(
            self._readable, self.picks, weights=weights, whole=whole, allow_nan=True
        )

    def parts(self, seconds: float, **options: Any) -> Iterator[Signals]:
        """Read the whole recording unfiltered, without holding more than ``seconds`` of it."""
        for part, span in cut_into_parts(self._readable, self.picks, seconds):
            signals = read_finite(part, self.picks, **options, **span)
            if signals.n_columns:
                yield signals

    def seconds_at(self, samples: np.ndarray) -> np.ndarray:
        """Return the seconds from the start, with epochs laid end to end."""
        if self.is_continuous:
            return (samples - self.inst.first_samp) / self.sfreq
        origins, step = epoch_origins(self.inst)
        bounds = self.n_times * np.arange(len(origins) + 1)
        axis = Signals(np.empty((0, bounds[-1])), self.sfreq, bounds, origins, step)
        return axis.to_columns(samples) / self.sfreq

    def _matching(self, pattern: str) -> np.ndarray:
        texts = self.inst.annotations.description
        return np.array([bool(re.search(pattern, text, re.IGNORECASE)) for text in texts], bool)

    def marked(self, pattern: str) -> np.ndarray:
        """Return the first and the last sample of each annotation that matches, shape (n, 2)."""
        if not self.is_continuous:
            return np.empty((0, 2), int)
        marks = self.inst.annotations
        seconds = np.column_stack([marks.onset, marks.onset + marks.duration])
        return np.round(seconds[self._matching(pattern)] * self.sfreq).astype(int)

    @cached_property
    def _stimuli(self) -> dict[str, np.ndarray]:
        """The samples of each kind of annotation and trigger of a Raw."""
        marks = self.inst.annotations
        onsets = np.round(marks.onset * self.sfreq).astype(int)
        found = {str(text): onsets[marks.description == text] for text in set(marks.description)}
        for pick in mne.pick_types(self.inst.info, stim=True)[:1]:
            codes = self.inst.get_data([pick], verbose="error")[0]
            rises = np.flatnonzero(np.diff(codes) > 0) + 1
            for code in np.unique(codes[rises])[:_MOST_TRIGGER_CODES]:
                found[f"trigger {code:g}"] = rises[codes[rises] == code] + self.inst.first_samp
        return found

    @property
    def stimulus_samples(self) -> np.ndarray:
        """The samples of the recording's events: epochs, annotations and triggers."""
        if not self.is_continuous:
            return np.sort(self.inst.events[:, 0])
        return np.unique(np.concatenate([np.empty(0, int), *self._stimuli.values()]))

    @property
    def main_stimulus(self) -> tuple[str, np.ndarray] | None:
        """The name and the samples of a Raw's commonest event that marks no artefact or join."""
        stimuli = self._stimuli if self.is_continuous else {}
        names = sorted(name for name in stimuli if not _NO_STIMULUS.search(name))
        name = max(names, key=lambda name: len(stimuli[name]), default=None)
        return None if name is None else (name, np.unique(stimuli[name]))

    @cached_property
    def eog(self) -> list[ReferenceLead]:
        """The good EOG channels of the recording."""
        leads = []
        for pick in picks_of(self.inst.info, "eog"):
            trace = read_filtered(self._readable, np.array([pick]), whole=True, allow_nan=True)
            if trace.duration > _SHORTEST_LEAD:
                leads.append(ReferenceLead(self.inst.ch_names[pick], trace))
        return leads

    @cached_property
    def ecg(self) -> "PreparedRecording | None":
        """The good ECG channels of the recording, if there are any."""
        picks = picks_of(self.inst.info, "ecg")
        return PreparedRecording(self._readable, picks) if len(picks) else None

    @property
    def holds_excerpts(self) -> bool:
        """Whether the recording is too long for the filtered copy to hold all of it."""
        return seconds_of(self.inst) > FILTERED_SECONDS

    @once_per_recording
    def _reduced(self) -> tuple[Signals, np.ndarray]:
        """Read the unfiltered samples at the low rate, or excerpts, less an offset; return both."""
        if self._fitted_on is None:
            signals, offset = read_signals(
                self._readable,
                self.picks,
                rate=FILTERED_RATE,
                most_seconds=FILTERED_SECONDS,
                precision="single",
                allow_nan=self._allow_nan,
            )
            signals = signals.finite() if self._allow_nan else signals
        else:
            whitened = self._fitted_on.signals.reduced(FILTERED_RATE, FILTERED_SECONDS)
            signals = whitened.mixed(self._fitted_on.topographies)
            offset = np.zeros(len(self.picks))
        if signals.duration < _SHORTEST_LEAD:
            raise ValueError(
                f"Too few samples: {signals.duration:.1f} s of the recording are neither marked "
                "bad nor missing. Check the annotations or the drop log."
            )
        return signals, offset

    @property
    def unfiltered(self) -> Signals:
        """The samples from which the filtered copy is made, less an offset."""
        return self._reduced()[0]

    def reduced_parts(self) -> Iterator[Signals]:
        """Yield the whole recording at the low rate, unfiltered; a short one is not read again."""
        if self.holds_excerpts:
            yield from self.parts(FILTERED_SECONDS, rate=FILTERED_RATE)
        else:
            yield self.unfiltered

    @property
    @once_per_recording
    def pca(self) -> PrincipalComponents:
        """The filtered copy of all channels, the bad ones too."""
        slow, offset = self._reduced()
        mean = offset + slow.data.sum(1) / slow.n_columns
        pca = principal_components(self.info, band_passed(slow), mean, self._n_components, 1)
        return replace(pca, signals=pca.signals.rows(slice(self._most_components)))

    @once_per_recording
    def _scan(self) -> Scan:
        slow = self.unfiltered
        if self._fitted_on is None:
            whole = None if self.holds_excerpts else slow
            return scan(self.info, read_parts(self._readable, self.picks, whole))
        fast = fast_excerpts(self._fitted_on.signals)
        return scan(self.info, [(slow, fast and fast.mixed(self._fitted_on.topographies))])

    @property
    def bands_with_bursts(self) -> Bands:
        """The covariance of the unfiltered channels in each band, from start to end."""
        return self._scan().bands_with_bursts

    @property
    def bands(self) -> Bands:
        """The same without gross bursts, which would decide a spatial filter alone."""
        return self._scan().bands

    @property
    def bad_channels(self) -> list[BadChannel]:
        """The channels that fail, and are not marked bad."""
        return self._scan().bad_channels

    @cached_property
    def _power(self) -> np.ndarray:
        return np.sum(self.pca.topographies**2, 1)

    @cached_property
    def _live(self) -> np.ndarray:
        relative = self._power / self.pca.scale**2
        return relative > _ROUNDING**2 * np.median(relative)

    @cached_property
    def good(self) -> np.ndarray:
        """Mark the channels that spatial filters may use. Over hours, most have a glitch."""
        usable = self._live & ~loud_channels(self.info, self._power)
        lasting = [channel for channel in self.bad_channels if channel.is_lasting]
        for excluded in (self.bad_channels, lasting):
            good = usable & ~np.isin(self.info["ch_names"], [channel.name for channel in excluded])
            if good.sum() >= max(2, len(good) / 2):
                return good
        return good if good.sum() >= 2 else self._live

    @cached_property
    def scale(self) -> np.ndarray:
        """For each channel, the usual amplitude of its type."""
        return type_scales(self.info, self._power * self.good)

    @property
    def gains(self) -> np.ndarray:
        """What puts the good channels on one scale; 0 for the others."""
        return self.good / self.scale

    @cached_property
    def layout(self) -> Layout:
        """Where the good channels lie on the head."""
        return layout_of(self.info, self.good)

    @cached_property
    def _basis(self) -> np.ndarray:
        """The rows of ``whitened``, as mixtures of the principal components."""
        if np.array_equal(self.good, self._live):
            return np.eye(len(self.pca.signals.data))
        on_good = (self.pca.topographies / self.scale[:, None])[self.good]
        _, values, basis = np.linalg.svd(on_good, full_matrices=False)
        return basis[values > _ROUNDING * values[0]]

    @cached_property
    def whitened(self) -> Signals:
        """The filtered copy of the good channels, whitened, the largest rows first."""
        if np.array_equal(self.good, self._live):
            return self.pca.signals
        return self.pca.signals.mixed(self._basis)

    @cached_property
    def topographies(self) -> np.ndarray:
        """Each whitened row's weight on each good channel, in units of ``scale``."""
        return self.pca.topographies * self.gains[:, None] @ self._basis.T

    @cached_property
    def filters(self) -> np.ndarray:
        """What turns the channels, in their own units, into the whitened rows."""
        return self._basis @ self.pca.filters

    @cached_property
    def whitened_bands(self) -> Bands:
        """The covariance of the whitened rows in each band, before filtering."""
        return self.bands.through(self.filters)

    def on_channels(self, whitened: np.ndarray) -> np.ndarray:
        """Return rows of whitened topographies on all channels, shape (n_channels, n_rows).

        A bad channel gets the weight that the good ones predict for it.
        """
        return self.pca.topographies @ (whitened @ self._basis).T

    def topography_of(self, spatial_filter: np.ndarray) -> np.ndarray:
        """Return the whitened topography of whatever a filter on the channels passes."""
        direction = spatial_filter @ self.pca.topographies @ self._basis.T
        return direction / (direction @ direction)

    def filtered(self, filters: np.ndarray) -> Signals:
        """Return the filtered copy of mixtures of the channels."""
        return self.pca.signals.mixed(filters @ self.pca.topographies)

    def prepare(self) -> None:
        """Compute what all detectors need, so that they can then run side by side."""
        self._reduced()
        together(lambda: self.pca, self._scan)
        if n_threads() > 1:
            # These call MNE, whose log level is no thread's own.
            _ = self.layout, self.ecg, self.stimulus_samples

    def search(self, searches: Iterable[Callable[["PreparedRecording"], Result]]) -> list[Result]:
        """Run some detectors side by side."""
        self.prepare()
        return in_parallel(lambda search: search(self), searches)
