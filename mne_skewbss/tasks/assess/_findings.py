"""From the measurements of a cleaning to its findings."""

from collections.abc import Iterator

import numpy as np

from ..._findings import Finding
from ...ica._base import change_findings
from ...ica._cleaning import asked_artifacts, is_targeted
from ...solvers._arrays import runs, thinned, unit
from ...sources._kinds import ARTIFACTS, Artifact
from .._fit_findings import harm_findings, recording_findings, remedy_for
from ._evaluation import Evaluation
from ._residual import Residual
from ._spectra import SIGNAL_BAND, band_mean

_MOST_DEAD, _MOST_MARKED = 0.1, 0.5  # shares of the recording
_MAINS_HZ = (50, 60)
_MOST_HUM = 10.0  # times the power of the signal; good unfiltered EEG has up to 3
# EEG and MEG have several times more power in the first band than in the second, and neighbours
# that resemble each other. Noise has neither.
_SLOW_HZ, _FAST_HZ, _LEAST_SLOPE, _LEAST_RESEMBLANCE = (2, 10), (20, 35), 1.5, 0.3
_MOST_CHANGED = np.sqrt(1 / 3)  # a third of the power
_MOST_CHANGED_FOR_NOTHING = 0.25
# Shares of an artefact that is left: with less than the first it counts as removed, and with
# more than the second the cleaning did not touch it.
REMOVED_BELOW, _UNTOUCHED = 0.5, 0.8
# Of the largest waves, this many and this share must have lost this much. A wave that loses
# nearly all has the very topography of the artefact, and is likely an eye movement.
_N_LARGEST, _FEWEST_LOST, _LEAST_SHARE, _LOST, _ALL_LOST = 20, 5, 0.3, 0.25, 0.75
_MOST_TIMES = 20


def _of_the_time(evaluation: Evaluation) -> Iterator[Finding]:
    dead, marked = evaluation.comparison.dead_seconds, evaluation.comparison.marked_seconds
    share = float(np.diff(dead).sum() / evaluation.duration)
    if share > _MOST_DEAD:
        yield Finding.concern("no signal", share=share, times=[float(dead[0, 0])])
    share = float(np.diff(marked).sum() / evaluation.duration)
    if share > _MOST_MARKED:
        yield Finding.concern("mostly bad", share=share)


def _of_the_signal(evaluation: Evaluation) -> Iterator[Finding]:
    recording = evaluation.recording
    freqs = evaluation.spectra.freqs
    power = evaluation.spectra.before[recording.good]
    power = power[power.any(1)]
    if not recording.on_scalp or len(power) < 2:
        return
    signal = band_mean(freqs, power, *SIGNAL_BAND) * np.ptp(SIGNAL_BAND)
    width = max(1.0, 2 * freqs[1])
    for line in _MAINS_HZ:
        hum = np.median(2 * width * band_mean(freqs, power, line - width, line + width) / signal)
        if hum > _MOST_HUM:
            yield Finding.concern("mains hum", hertz=line, ratio=float(hum))
    slope = np.median(band_mean(freqs, power, *_SLOW_HZ) / band_mean(freqs, power, *_FAST_HZ))
    if slope < _LEAST_SLOPE:
        rows = unit(recording.topographies[recording.good])
        if np.median(np.abs(rows @ rows.T - np.eye(len(rows))).max(1)) < _LEAST_RESEMBLANCE:
            yield Finding.concern("noise")


def _worst_part(evaluation: Evaluation, residual: Residual) -> dict:
    """Return the figures of the run of failing stretches that holds the worst one."""
    worst = np.nanargmax(np.where(residual.failing, residual.by_stretch, np.nan))
    first, stop = next(run for run in runs(residual.failing) if run[1] > worst)
    start = float(evaluation.edges[first])
    share = float(residual.by_stretch[first:stop].mean())
    return {"share": share, "start": start, "stop": float(evaluation.edges[stop]), "times": [start]}


def _fails_in_part(artifact: Artifact, residual: Residual) -> bool:
    """Tell whether the cleaning works for most of the time, and fails for the rest."""
    return bool(
        residual.failing.any() and np.nanmedian(residual.by_stretch) < artifact.most_residual
    )


def _of_what_is_left(evaluation: Evaluation) -> Iterator[Finding]:
    recording, ica = evaluation.recording, evaluation.ica
    for label, residual in evaluation.residuals.items() if not recording.is_ecg else []:
        artifact = ARTIFACTS[label]
        figures = {"plural": artifact.plural, "share": residual.share}
        # One wave that repeats can be subtracted where no fixed component holds it.
        can_target = artifact.repeats and not is_targeted(ica)
        if not evaluation.is_asked(label):
            if residual.remains:
                wanted = [*asked_artifacts(ica), artifact.option]
                yield Finding.remark("not asked", wanted=wanted, **figures)
        elif residual.remains and not _fails_in_part(artifact, residual):
            samples = thinned(residual.events.samples, _MOST_TIMES)
            times = recording.seconds_at(samples).tolist()
            remedy = "targeted" if can_target else "review"
            yield Finding.concern("residual", remedy=remedy, times=times, **figures)
        elif residual.failing.any():
            figures |= _worst_part(evaluation, residual) | {
                "overall": np.nan_to_num(residual.share)
            }
            remedy = "targeted" if can_target else "split"
            yield Finding.concern("residual in part", remedy=remedy, **figures)
        elif residual.share > REMOVED_BELOW:
            yield Finding.remark("small residual", **figures)


def _of_the_near_misses(evaluation: Evaluation, known: list[Finding]) -> Iterator[Finding]:
    """Keep in sight what the detector doubts, whichever ICA was used."""
    named = {finding.figures.get("noun") for finding in known}
    for label, found in evaluation.possible.items():
        artifact = ARTIFACTS[label]
        if artifact.noun not in named:
            times = evaluation.recording.seconds_at(thinned(found.samples, _MOST_TIMES)).tolist()
            figures = {"noun": artifact.noun, "plural": artifact.plural, "times": times}
            yield Finding.concern("possible artifact", count=len(found.samples), **figures)


def _of_the_large_waves(evaluation: Evaluation) -> Iterator[Finding]:
    times, sizes, lost = evaluation.changes.large_waves.T
    of_the_brain = np.flatnonzero(lost < _ALL_LOST)
    largest = of_the_brain[np.argsort(-sizes[of_the_brain])[:_N_LARGEST]]
    harmed = largest[lost[largest] > _LOST]
    if len(harmed) >= max(_FEWEST_LOST, _LEAST_SHARE * len(largest)):
        yield Finding.concern(
            "waves lost",
            count=int(np.sum(lost[of_the_brain] > _LOST)),
            share=float(np.median(lost[harmed])),
            times=np.sort(times[harmed]).tolist(),
            remedy=remedy_for(evaluation.ica),
        )


def _of_the_signal_changed(evaluation: Evaluation, known: list[Finding]) -> Iterator[Finding]:
    share = evaluation.changes.share_changed
    helped = any(residual.share < _UNTOUCHED for residual in evaluation.residuals.values())
    is_told = any(finding.code in ("response lost", "band changed") for finding in known)
    if share > _MOST_CHANGED_FOR_NOTHING and not helped:
        yield Finding.concern("removed for nothing", share=share)
    elif share > _MOST_CHANGED and not is_told:
        yield Finding.concern("signal changed", share=share, remedy=remedy_for(evaluation.ica))


def findings_of(evaluation: Evaluation) -> list[Finding]:
    """Return all findings: first those on the recording, and then those on its cleaning."""
    recording, ica = evaluation.recording, evaluation.ica
    findings = [*_of_the_time(evaluation), *_of_the_signal(evaluation), *change_findings(ica)]
    findings += recording_findings(recording, ica)
    findings += _of_the_near_misses(evaluation, findings[:])
    findings += _of_what_is_left(evaluation)
    findings += harm_findings(recording, ica, evaluation.gain, evaluation.response)
    if not recording.is_ecg:
        findings += _of_the_large_waves(evaluation)
        findings += _of_the_signal_changed(evaluation, findings[:])
    return findings
