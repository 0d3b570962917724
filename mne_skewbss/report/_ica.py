"""An ICA's section of a report."""

from typing import Any

import mne
import numpy as np

from .._html import render
from ..ica._atrial import AtrialICA
from ..ica._base import n_extracted
from ..ica._phase_lag import PhaseLagICA
from ..labels._annotate import events_of
from ..labels._components import components_of, prepare_for
from ..labels._stored import cleaning_verdicts, final_verdicts
from ..recording._prepared import PreparedRecording
from ..recording._reading import Recording, epoch_origins, good_spans, threads_for
from ..sources._components import Components
from ..sources._kinds import ARTIFACTS, KINDS
from ..sources._rating import ComponentLabel
from ..tasks._applying import applied_on_demand
from ..tasks.assess._assessment import assessment_of
from ..tasks.assess._evaluation import Evaluation
from ..tasks.assess._findings import findings_of
from ..viz import plot_atrial, plot_before_after, plot_component, plot_locked_average, plot_phase
from ._cleaning import add_cleaning
from ._components import component_table, name_of
from ._section import Section

_FIGURES_A_LABEL, _MOST_REMOVED_FIGURES = 3, 8


def _start_near(recording: PreparedRecording, samples: np.ndarray) -> float:
    """Return the time of an excerpt that shows an event, or at least good data."""
    inst = recording.inst
    sfreq = recording.info["sfreq"]
    sample = samples[len(samples) // 2] if len(samples) else None
    if not isinstance(inst, mne.io.BaseRaw):
        origins = epoch_origins(inst)[0]
        return 0 if sample is None else np.sum(origins[1:] <= sample) * len(inst.times) / sfreq
    if sample is None:
        spans = good_spans(inst, recording.picks)
        return spans[np.diff(spans).argmax(), 0] / sfreq
    return max(0, (sample - inst.first_samp) / sfreq - 3)


def _add_comparison(
    section: Section,
    ica: mne.preprocessing.ICA,
    recording: PreparedRecording,
    groups: dict[str, list[int]],
    events: dict[str, np.ndarray],
    start: float,
) -> None:
    """Add traces and event-locked averages, before and after."""
    inst = recording.inst
    removing = ica.copy()
    sources = ([k for k in found if k < n_extracted(ica)] for found in groups.values())
    removing.exclude = list(ica.exclude) or next(filter(None, sources), [])
    if removing.exclude:
        names = ", ".join(name_of(index) for index in removing.exclude)
        what = f"without {names}" + ("" if ica.exclude else " (a preview: nothing is excluded yet)")
        after = applied_on_demand(removing, inst)
        figure = plot_before_after(inst, after, recording.picks, start=start)
        caption = f"The channels that change most, {what}. Filtered to 0.5-40 Hz for display."
        section.figure("Before and after", figure, caption)
        for label, kind in KINDS.items():
            word = kind.event_words
            if word and len(events.get(label, [])):
                figure = plot_locked_average(inst, after, events[label], recording.picks)
                section.figure(f"Average of the {word}", figure, f"One line a channel, {what}.")


def add_sources(
    section: Section,
    ica: mne.preprocessing.ICA,
    components: Components,
    verdicts: list[ComponentLabel],
) -> None:
    """Fill a section on the sources of an ECG, from verdicts that are at hand."""
    recording = components.recording
    inst = components.recording.inst
    section.html("Components", component_table(ica, verdicts))
    groups = {label: [v.component for v in verdicts if v.label == label] for label in KINDS}
    events = {label: found.samples for label, found in events_of(components, groups).items()}
    start = _start_near(recording, next(iter(events.values()), np.empty(0)))
    if isinstance(ica, AtrialICA):
        caption = (
            "The candidate is drawn in any rhythm; the table says whether it is atrial. It is a "
            "spatial filter, so with few leads some of the QRST stays in it."
        )
        section.figure("Atrial candidate", plot_atrial(ica, inst, start=start), caption)
    _add_comparison(section, ica, recording, groups, events, start)
    shown = {index for found in groups.values() for index in found[:_FIGURES_A_LABEL]}
    for index in sorted(shown | set(ica.exclude[:_MOST_REMOVED_FIGURES])) or [0]:
        figure = plot_component(ica, inst, index, start=start)
        title = f"{name_of(index)}: {verdicts[index].label}"
        section.figure(title, figure, "Its weight on each channel, and its time course.")
    if isinstance(inst, mne.io.BaseRaw) and (isinstance(ica, PhaseLagICA) or groups["ventricular"]):
        index = next(iter(groups["ventricular"]), 0)
        beats = events.get("ventricular")
        figure = plot_phase(ica, inst, index=index, beats=beats, start=start)
        section.figure("Cardiac phase", figure, "The phase restarts at each beat that was found.")


def _add_assessment(
    section: Section, ica: mne.preprocessing.ICA, recording: PreparedRecording
) -> None:
    verdicts = cleaning_verdicts(ica, recording)
    found = [verdict.component for verdict in verdicts if verdict.label in ARTIFACTS]
    if found and not len(ica.exclude):
        ica = ica.copy()
        ica.exclude = found
        words = "Nothing is excluded yet. What follows is a preview, without"
        section.html(
            "Preview", render("paragraph.html", text=f"{words} {', '.join(map(name_of, found))}.")
        )
    evaluation = Evaluation(recording, ica).finish()
    add_cleaning(section, evaluation, assessment_of(evaluation, findings_of(evaluation)), verdicts)


def add_to_report(
    report: mne.Report,
    ica: mne.preprocessing.ICA,
    inst: Recording,
    *,
    title: str = "ICA",
    verbose: Any = None,
) -> None:
    """Add an ICA to a report, for any channel type, with or without positions.

    For EEG and MEG, the section opens with the verdict of :func:`assess_cleaning`. The spectra,
    maps of what was removed and of the brain response lost, the evoked response where the Raw
    has events, a timeline with the residuals, traces, averages and the components follow.
    For ECG leads it has the components with their lead weights, and traces and averages before
    and after.

    Parameters
    ----------
    report : mne.Report
        The report to add to.
    ica : mne.preprocessing.ICA
        A fitted ICA, which is left as it is. "After" is without the components in
        ``ica.exclude`` or, if that is empty, a preview without the artefacts that are
        labelled; for ECG leads, without the first kind of source found.
    inst : mne.io.Raw | mne.Epochs
        The recording before cleaning.
    title : str
        The title of the section.
    verbose : bool | str | int | None
        MNE's log level.

    Examples
    --------
    >>> import mne
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.eeg(30, n_channels=19).raw
    >>> cleaned, ica = sk.clean(raw)
    >>> report = mne.Report(verbose=False)
    >>> sk.add_to_report(report, ica, raw)
    >>> "No concerns" in report.html[0]
    True
    """
    section = Section(report, title)
    with mne.use_log_level("warning" if verbose is None else verbose), threads_for(inst):
        recording = prepare_for(inst, ica)
        if not recording.is_ecg:
            _add_assessment(section, ica, recording)
        else:
            components = components_of(recording, ica)
            add_sources(section, ica, components, final_verdicts(ica, components))
