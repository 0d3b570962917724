"""Remove artefacts from EEG and MEG: detect, extract, classify and subtract them."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from .._findings import Finding
from .._logging import honours_verbose
from .._options import bads_option, on_command_line, option
from .._threads import together
from .._wording import sentence, tell
from ..ica._artifacts import extract_artifacts
from ..ica._base import BaseICA, adapted_to, as_generator, removed_map
from ..ica._cleaning import CleaningRecord, removals_of, with_removals
from ..ica._conditions import conditions_in
from ..ica._inspection import require_fitted
from ..ica._online import OnlineJADE
from ..ica._skew import SkewICA, fit_around
from ..labels._components import components_of
from ..labels._ratings import Ratings, given_removals, rate_components, verdicts_from
from ..labels._stored import store_labels
from ..recording._channels import SCALP_TYPES, choose_channels, picks_by_name, picks_of
from ..recording._handover import checksums_of, forget_last_cleaning, hand_over
from ..recording._impostors import impostors
from ..recording._prepared import PreparedRecording
from ..recording._reading import Recording, require_recording, threads_for
from ..sources._components import Components
from ..sources._kinds import (
    ARTIFACTS,
    KINDS,
    artifact_labels,
    artifact_names,
    bad_marks,
)
from ..sources._rating import THRESHOLD, MinorShare, NearMiss
from ..sources._removal import Removal
from ._applying import apply_to_copy
from ._fit_findings import harm_findings, linear_gain, recording_findings
from ._response import response_kept

# A blink needs a stretch of this length, and its shape this rate.
_SHORTEST_SECONDS, _SHORTEST_EPOCH, _LOWEST_RATE = 5.0, 0.7, 50.0


def _require_cleanable(recording: PreparedRecording) -> None:
    sfreq = recording.sfreq
    if recording.is_ecg:
        for_leads = "the command atrial" if on_command_line() else "SkewICA or AtrialICA"
        raise ValueError(
            "No usable channel: clean needs good EEG or MEG channels, or EMG with "
            f"{option('picks', 'emg')}. Check the channel types and {bads_option()}; for ECG "
            f"leads, use {for_leads}."
        )
    if sfreq < _LOWEST_RATE:
        raise ValueError(
            f"A sampling rate of {sfreq:g} Hz is too low to tell artefacts by their "
            f"shape. Clean before resampling, at {_LOWEST_RATE:g} Hz or more."
        )
    lengths = np.diff(recording.good_spans()) / sfreq
    total = lengths.sum() * (1 if recording.is_continuous else len(recording.inst.events))
    longest = lengths.max(initial=0)
    # MNE rounds each end of an epoch to a sample.
    if total and (total < _SHORTEST_SECONDS or longest < _SHORTEST_EPOCH - 1 / sfreq):
        raise ValueError(
            f"Too few samples: {total:.1f} s of good data, in stretches of at most "
            f"{longest:.2f} s. Finding artefacts needs {_SHORTEST_SECONDS:g} s, and stretches of "
            f"{_SHORTEST_EPOCH:g} s. Check the bad annotations, or clean before making epochs."
        )


def _require_components(recording: PreparedRecording) -> None:
    """Refuse the linear mode where its one component would be the whole signal."""
    names = recording.info["ch_names"]
    advice = f"Use {option('targeted', True)}, which subtracts only the artefacts."
    if len(names) == 1:
        raise ValueError(
            f"Too few channels: removing a whole component from {names[0]} alone would leave "
            f"nothing. {advice}"
        )
    if len(recording.pca.signals.data) == 1 and recording.pca.variances[1] < 1e-9:
        raise ValueError(
            f"The channels carry only one signal: the others are flat, or copies of it. {advice}"
        )


def _channels_to_clean(inst: Recording, picks: Any) -> tuple[np.ndarray, list[Finding]]:
    """Resolve ``picks``, and name the channels that are left out for their signal."""
    chosen = np.unique(choose_channels(inst.info, picks))
    if picks is not None:
        return chosen, []
    # Electrodes inside the head have no blinks to lose, and discharges to keep.
    scalp = picks_of(inst.info, *SCALP_TYPES)
    if len(scalp) > 1:
        chosen = scalp
    odd = impostors(inst, chosen)
    names = [inst.ch_names[pick] for pick in chosen[odd]]
    return chosen[~odd], [Finding.remark("other sensors", names=names)] if names else []


def _fit_removals(components: Components, ratings: Ratings) -> list[Removal]:
    """Fit each artefact's removal. A source that gets none loses its label, and so stays."""
    removals: list[Removal] = []
    for label, own in ratings.items():
        fitting = [i for i, rating in own.items() if rating.holds or isinstance(rating, MinorShare)]
        taken = {index for removal in removals for index in removal.components}
        # With one or two channels, a component holds several artefacts.
        chosen = [index for index in fitting if index not in taken] or fitting
        fitted = ARTIFACTS[label].removal.fit(components, chosen) if chosen else []
        removals += fitted
        for index in set(chosen).difference(*(removal.components for removal in fitted)):
            own[index] = NearMiss(THRESHOLD, "no artefact waveform is detectable above the EEG")
    return removals


def _left_in(ratings: Ratings, ica: mne.preprocessing.ICA) -> list[Finding]:
    """Point out each kind's nearest miss, and what the user's own choice leaves in."""
    labelled = {index for own in ratings.values() for index in own if own[index].holds}
    findings = []
    for label, own in ratings.items():
        artifact = ARTIFACTS[label]
        words = {"noun": artifact.noun, "plural": artifact.plural}
        kept = [index for index in own if index not in ica.exclude]
        spared = [index for index in kept if index in ica.labels_[label]]
        misses = [i for i in kept if isinstance(own[i], NearMiss) and i not in labelled]
        if spared:
            findings.append(Finding.remark("not excluded", components=spared, **words))
        elif misses:
            index = max(misses, key=own.__getitem__)
            figures = {"component": index, "evidence": own[index].evidence, **words}
            if isinstance(own[index], MinorShare):
                findings.append(Finding.remark("minor share", **figures))
            elif artifact.repeats:
                # A train of spikes that is no heart is the brain's, and rightly stays.
                findings.append(Finding.remark("look-alike", **figures))
            else:
                findings.append(Finding.concern("near miss", **figures))
    return findings


def _label(
    ica: Any, components: Components, ratings: Ratings, labels: list[str], targeted: bool
) -> tuple[Any, Ratings]:
    """Label the components, and set ``exclude`` unless the user has."""
    removals = _fit_removals(components, ratings) if targeted else None
    ratings = given_removals(ratings, removals or [])
    ica = with_removals(ica, removals)
    ica.verdicts_ = verdicts_from(ratings, len(components))
    shared = [
        ica.verdicts_[index]._replace(label=removal.label)
        for removal in removals or []
        for index in removal.components
    ]
    store_labels(ica, ica.verdicts_ + shared, labels)
    found = [verdict.component for verdict in ica.verdicts_ if verdict.label in labels]
    ica.exclude = list(map(int, ica.exclude)) or found
    return ica, ratings


def _tell_outcome(recording: PreparedRecording, ica: Any, labels: list[str]) -> None:
    """Warn of the concerns, log the rest, and keep both in ``notes_``."""
    whole = removed_map(ica, removals_of(ica, ica.exclude)[1])
    gain = linear_gain(recording, *whole)
    response = response_kept(recording, *whole)
    findings = recording_findings(recording, ica) + harm_findings(recording, ica, gain, response)
    ica.notes_ = [sentence(finding) for finding in findings]
    tell(findings, stacklevel=5)
    counts = (f"{len(ica.labels_[label])} {label}" for label in labels)
    logger.info(f"Found {', '.join(counts)}.")


def fit_cleaner(
    inst: Recording,
    artifacts: str | Sequence[str],
    picks: Any = None,
    n_components: float | None = None,
    n_skewed: int | str = 0,
    rng: Any = 0,
    targeted: bool = False,
    ica: Any = None,
    *,
    meanwhile: Sequence[Callable[[PreparedRecording], object]] = (),
) -> tuple[Any, PreparedRecording]:
    """Return the labelled ICA of :func:`clean`, with ``exclude`` set, and its recording.

    The last steps of the fit need one thread only, and the others do the jobs ``meanwhile``.
    """
    require_recording(inst)
    names = artifact_names(artifacts)
    labels = artifact_labels(names)
    fits_own_ica = ica is None
    if ica is None:
        ica = SkewICA(n_components, n_skewed=n_skewed, artifacts=names, rng=rng)
        chosen, findings = _channels_to_clean(inst, picks)
    elif picks is not None or n_components is not None or n_skewed:
        raise ValueError(
            "picks, n_components and n_skewed apply to a new fit only. Leave them out with ica."
        )
    else:
        require_fitted(ica)
        if targeted and isinstance(ica, OnlineJADE):
            raise ValueError("Targeted removal needs fixed topographies. Pass ica.to_ica().")
        chosen = picks_by_name(inst.info, ica.ch_names)
        findings = []
        ica = ica.copy()
    marks = bad_marks(names)
    recording = PreparedRecording(inst, chosen, n_components=n_components, artifact_marks=marks)
    _require_cleanable(recording)
    recording.prepare()
    if fits_own_ica and not targeted:
        _require_components(recording)

    def fit_and_rate() -> tuple[Components, Ratings]:
        if fits_own_ica:
            known = extract_artifacts(recording, names)
            fit_around(ica, inst, recording.pca, known, as_generator(rng))
            store_labels(ica, [], KINDS)
            ica._record = CleaningRecord(names, [])
        components = components_of(recording, ica)
        return components, rate_components(components, labels)

    asked = [ARTIFACTS[label] for label in labels]
    recording.search(artifact.search for artifact in asked)
    jobs = [*meanwhile, *(artifact.removal.prepare for artifact in asked if targeted)]
    if fits_own_ica:
        jobs.insert(0, conditions_in)
    components, ratings = together(fit_and_rate, *(partial(job, recording) for job in jobs))[0]
    ica, ratings = _label(ica, components, ratings, labels, targeted)
    if isinstance(ica, BaseICA) and (fits_own_ica or targeted) and ica._conditions is None:
        ica._conditions = conditions_in(recording)
    ica._record = CleaningRecord(names, findings + _left_in(ratings, ica))
    _tell_outcome(recording, ica, labels)
    return ica, recording


@honours_verbose
def clean(
    inst: Recording,
    *,
    artifacts: str | Sequence[str] = ("eog", "ecg"),
    targeted: bool = False,
    ica: mne.preprocessing.ICA | None = None,
    picks: Any = None,
    n_components: float | None = None,
    n_skewed: int | str = 0,
    rng: Any = 0,
    random_state: Any = None,
    verbose: Any = None,
) -> tuple[Recording, mne.preprocessing.ICA]:
    """Remove artefacts from EEG or MEG. No EOG or ECG channel is needed.

    Artefacts are detected in a 1-40 Hz copy and subtracted from the original, which is not
    filtered. Nothing is removed without evidence. It warns of bad channels, of a likely artefact
    that was left in, and of a cleaning that distorts the signal.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording, filtered or not, preloaded or not. It is not modified.
    artifacts : sequence of "eog" | "ecg" | "saccade" | "muscle", or "all"
        What to remove: blinks, the heartbeat, horizontal eye movements and muscle activity.
    targeted : bool
        ``True`` is recommended: it subtracts only each artefact's waveform, and preserves the
        other activity in its component. The default removes whole components, which is one
        linear operation and needs two channels or more.
    ica : mne.preprocessing.ICA | None
        A fitted ICA, from this package or not, to label and use instead of fitting one. It is
        copied. If its ``exclude`` is set, exactly those components are removed.
    picks : str | list | slice | None
        The channels to clean; by default the good EEG and MEG channels. ``"emg"`` removes the
        heartbeat from EMG.
    n_components : int | float | None
        As in :class:`SkewICA`; by default the rank of the data.
    n_skewed : int | "auto"
        Also extract other skewed components, such as electrode pops, up to this number in all,
        for you to inspect. By default only the artefacts and the near misses are extracted.
    rng, random_state : int | numpy.random.Generator | None
        The seed, under either of MNE's names.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    cleaned : mne.io.Raw | mne.Epochs
        A cleaned copy. Baseline correction of epochs is applied again.
    ica : mne.preprocessing.ICA
        A :class:`SkewICA`, or the copy of ``ica``, with ``labels_`` and ``exclude`` set. It can
        be saved and applied again. ``notes_`` holds the warnings and the remarks, and
        ``verdicts_`` the evidence for each label.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.eeg(heartbeat=True).raw
    >>> cleaned, ica = sk.clean(raw, targeted=True)
    >>> [verdict.label for verdict in ica.verdicts_]
    ['blink', 'ventricular']
    """
    if random_state is not None and not (isinstance(rng, int) and rng == 0):
        raise TypeError("Give rng or random_state, not both.")
    seed = rng if random_state is None else random_state
    require_recording(inst)
    forget_last_cleaning()
    copy = cache(inst.copy)
    chores = [checksums_of, lambda _: copy()] if inst.preload else []
    with threads_for(inst):
        options = (artifacts, picks, n_components, n_skewed, seed, targeted, ica)
        fitted, recording = fit_cleaner(inst, *options, meanwhile=chores)
        hand_over(recording, fitted)
        del recording  # that of a file is not handed over, and its memory is free for the data
        # A new ICA has just been fitted on these very samples.
        adapted = adapted_to(fitted, inst, warn=True, by_samples=ica is not None)
        return apply_to_copy(adapted, copy()), fitted
