"""The text of every finding. Each concern says what happened, how much, and what to do."""

import warnings
from collections.abc import Iterable
from typing import Any

from mne.utils import logger

from ._findings import Finding
from ._options import bads_option, option

_MOST_NAMED = 6

# For each code: a few words for the verdict, and the sentence. A name in braces is a figure or,
# failing that, one of the phrases below.
_TEXTS = {
    # The recording
    "no signal": (
        "no signal",
        "There is no signal for {share:.0%} of the recording, first at {times}: all channels are "
        "flat, or values are missing. Crop it, or annotate those spans as bad.",
    ),
    "mostly bad": (
        "mostly marked bad",
        "{share:.0%} of the recording is annotated as bad, and the quality metrics describe only "
        "the rest. Check the annotations.",
    ),
    "mains hum": (
        "mains hum",
        "Mains hum (line noise) at {hertz} Hz has {ratio:.0f} times the power of the signal, and "
        "cleaning does not remove it. Apply a notch filter.",
    ),
    "noise": (
        "looks like noise",
        "The recording looks like noise: its spectrum is flat, and its channels are uncorrelated. "
        "Check that it is the right file, and that the sensors were connected.",
    ),
    "bad channels": (
        "bad channels",
        "Bad channels: {faults}. {handling}. Add them to {bads}, and clean again.",
    ),
    "brief faults": ("brief faults", "Brief faults: {faults}. {handling}."),
    "flat channel": (
        "flat channel",
        "{name} is flat. Unless it is the reference, add it to {bads}.",
    ),
    "other sensors": (
        "other sensors",
        "{names}: typed as EEG, but the signal or the unit suggests a counter or another sensor. "
        "Such channels are not cleaned unless you name them in {picks}.",
    ),
    "bad ecg": (
        "bad ECG channel",
        "{names}: no usable ECG, so the other channels were searched for heartbeats. Add the ECG "
        "channel to {bads}.",
    ),
    "other rhythm": (
        "ECG and EEG disagree",
        "{names} shows a heartbeat, but a heartbeat-like source in the other channels has another "
        "rhythm and is left in. It may be periodic discharges. If the ECG is another person's or "
        "out of sync, add it to {bads}.",
    ),
    "ecg gaps": (
        "gaps in the ECG",
        "{names}: no usable ECG for {share:.0%} of the recording, first at {times}. In those "
        "spans, the other channels were searched for heartbeats.",
    ),
    # What is left in
    "gaze unseen": (
        "saccades not detectable",
        "Horizontal eye movements are left in: detecting them needs EEG near both eyes, with "
        "positions or 10-5 names, or an EOG channel that shows them. Set a montage.",
    ),
    "muscle off scalp": (
        "muscle removal needs scalp channels",
        "Muscle artefacts are detected in scalp channels only, because in other channels "
        "high-frequency bursts are the signal. Leave muscle out of {artifacts}.",
    ),
    "muscle band": (
        "muscle not detectable",
        "Muscle artefacts are left in: the data reach only about {top:.0f} Hz, which is too low "
        "to distinguish muscle from brain activity. Clean before any low-pass filter below "
        "{needed:.0f} Hz.",
    ),
    "near miss": (
        "possible {plural} left in",
        "A {noun}-like source (ICA{component:03d}) is left in: {evidence}. Look at it in the "
        "report, and exclude it if it is an artefact.",
    ),
    "look-alike": (
        "look-alike",
        "A {noun}-like source (ICA{component:03d}) is left in: {evidence}.",
    ),
    "minor share": (
        "faint {plural}",
        "A {noun}-like source (ICA{component:03d}) is left in: {evidence}; {targeted} can remove "
        "the {noun} without the rest of the component.",
    ),
    "not excluded": (
        "{plural} not excluded",
        "These components are left in, because ica.exclude does not list them: {components} "
        "({noun}).",
    ),
    "slow pulse wave": (
        "slow pulse wave",
        "A slow wave that is time-locked to the heartbeat is left in ({share:.0%} of the "
        "variance). It has no QRS complex, so it may be a pulse artefact at an electrode, or "
        "brain activity.",
    ),
    "residual": (
        "{plural} left in",
        "The cleaning left the {plural} in, at {share:.0%} of the original amplitude. {remedy}",
    ),
    "residual in part": (
        "{plural} left in part of the recording",
        "The cleaning left {share:.0%} of the {plural} from {start:.0f} to {stop:.0f} s, and "
        "{overall:.0%} over the whole recording. {remedy}",
    ),
    "small residual": (
        "small residual",
        "The cleaning left the {plural} in, at {share:.0%} of the original amplitude. This "
        "residual is small compared with the signal.",
    ),
    "not asked": (
        "not asked",
        "The cleaning left the {plural} in, at {share:.0%} of the original amplitude. For "
        "removal, use {wanted}.",
    ),
    "possible artifact": (
        "possible {plural} left in",
        "{count} {noun}-like events are left in, such as at {times}; the evidence is too weak to "
        "remove them. Inspect the traces at those times.",
    ),
    # Harm
    "remainder": (
        "remainder removed",
        "The cleaning removes {names} of the remainder, which is a mixture of many sources and "
        "includes brain activity. Keep the remainder, or extract more components with {n_skewed}.",
    ),
    "noise added": (
        "noise added",
        "The cleaning adds noise: {name} gains {decibels:.1f} dB at {low:g}-{high:g} Hz. {remedy}",
    ),
    "response lost": (
        "brain responses reduced",
        "A brain response under {site} would keep only {share:.0%} of its amplitude. {remedy}",
    ),
    "band changed": (
        "signal removed",
        "With {n_channels} channels, removing whole components changes {share:.0%} of the signal "
        "at {low:g}-{high:g} Hz. {remedy}",
    ),
    "signal changed": (
        "signal removed",
        "The cleaning changed the signal between the artefacts by {share:.0%}. {remedy}",
    ),
    "removed for nothing": (
        "signal removed",
        "The cleaning changed the signal by {share:.0%}, and no detected artefact became smaller. "
        "Check that the removed components are artefacts.",
    ),
    "waves lost": (
        "large waves reduced",
        "{count} large waves that were not detected as artefacts were changed by about "
        "{share:.0%} of their amplitude, such as at {times}. {remedy}",
    ),
    # Changes between fit and apply
    "new reference": (
        "new reference",
        "The EEG reference is not the one that this ICA was fitted with, and the new reference "
        "cannot be inferred from the ICA's channels, so artefacts are only partly removed. Apply "
        "the ICA before you change the reference, or fit again.",
    ),
    "new types": (
        "new channel types",
        "The channel types or the MEG compensation changed after the fit, so the ICA's "
        "topographies do not match these data. Apply the ICA before that step, or fit again.",
    ),
    "missing projector": (
        "missing projector",
        "The ICA was fitted with the projector {names} applied, which these data lack, so "
        "artefacts are only partly removed. Add the projector, or fit again.",
    ),
    "late bads": (
        "late bad channels",
        "{names}: marked bad after the fit, but still used by this ICA, so noise can spread to "
        "other channels. Fit again.",
    ),
    "new faults": (
        "new bad channels",
        "{names}: good at the fit, but noisy or flat in these data, and therefore excluded from "
        "the spatial filters. Add such channels to {bads}.",
    ),
    "not in the fit": (
        "channels not cleaned",
        "{names}: bad at the fit, so this ICA does not remove artefacts there. Interpolate such "
        "channels after cleaning, or fit again.",
    ),
    "source lost": (
        "sources no longer separable",
        "After the change of channels since the fit ({names}), the ICA's sources can no longer be "
        "separated well, so artefacts are only partly removed. Fit again.",
    ),
    "high-passed": (
        "high-passed after the fit",
        "The data were high-passed at {hertz:g} Hz after the fit, so the {plural} can no longer "
        "be detected or removed. Apply the ICA before filtering.",
    ),
    "whole channel": (
        "nothing applied",
        "The Evoked is unchanged: an average has no single events for targeted removal, and "
        "removing whole components would leave no signal. Apply this ICA before averaging.",
    ),
}


def listed(words: list[str]) -> str:
    """Join words as a sentence does; of very many, the first few."""
    if len(words) > _MOST_NAMED:
        words = [*words[: _MOST_NAMED - 1], f"{len(words) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _phrases(finding: Finding) -> dict[str, Any]:
    """Return the figures as they are read, and the options as the reader types them."""
    figures = finding.figures
    remedies = {
        "targeted": f"Use {option('targeted', True)}.",
        "review": "Review the components.",
        "split": "Clean that part on its own.",
    }
    phrases = figures | {
        "bads": bads_option(),
        "targeted": option("targeted", True),
        "times": listed([f"{time:.0f}" for time in finding.times[: _MOST_NAMED - 1]]) + " s",
        "wanted": option("artifacts", figures.get("wanted")),
        "remedy": remedies[figures.get("remedy", "review")],
        "handling": "Your ICA uses these channels"
        if figures.get("in_ica")
        else "Such channels are excluded from the spatial filters, but not interpolated",
    }
    phrases |= {name: option(name) for name in ("picks", "artifacts", "n_skewed")}
    return phrases | {
        name: listed(figures[name]) for name in ("names", "faults") if name in figures
    }


def topic(finding: Finding) -> str:
    """Return a few words for a verdict."""
    return _TEXTS[finding.code][0].format_map(finding.figures)


def sentence(finding: Finding) -> str:
    """Return the full message."""
    return _TEXTS[finding.code][1].format_map(_phrases(finding))


def tell(findings: Iterable[Finding], stacklevel: int) -> None:
    """Warn of each concern, and log each remark."""
    for finding in findings:
        if finding.is_concern:
            warnings.warn(sentence(finding), RuntimeWarning, stacklevel=stacklevel + 1)
        else:
            logger.info(sentence(finding))
