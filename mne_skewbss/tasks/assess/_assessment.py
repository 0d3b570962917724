"""The public function, and what it returns."""

import textwrap
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ..._findings import Finding
from ..._html import render
from ..._logging import honours_verbose
from ..._wording import listed, sentence, topic
from ...labels._components import prepare_for
from ...recording._reading import Recording, threads_for
from ...sources._kinds import ARTIFACTS
from ._evaluation import Evaluation
from ._findings import REMOVED_BELOW, findings_of


def _in_percent(share: float) -> str:
    return "n/a" if np.isnan(share) else f"{share:.0%}"


@dataclass(frozen=True, repr=False)
class Assessment:
    """The quality metrics of one cleaning; :func:`assess_cleaning` describes each."""

    verdict: str
    n_blinks: int
    blink_left: float
    heartbeat_left: float
    signal_changed: float
    noise_gain: float
    bad_channels: list[str]
    concerns: list[str]
    remarks: list[str]
    response_kept: float = np.nan

    def _rows(self) -> dict[str, str]:
        return {
            "Blinks": str(self.n_blinks),
            "Blink left": _in_percent(self.blink_left),
            "Heartbeat left": _in_percent(self.heartbeat_left),
            "Response kept": _in_percent(self.response_kept),
            "Signal changed": _in_percent(self.signal_changed),
            "Noise gain": f"{round(self.noise_gain, 1) + 0.0:.1f} dB",
            "Bad channels": listed(self.bad_channels) or "none",
        }

    def _lists(self) -> dict[str, list[str]]:
        lists = {"Concerns": self.concerns, "Remarks": self.remarks}
        return {title: sentences for title, sentences in lists.items() if sentences}

    def __repr__(self) -> str:
        lines = [self.verdict, *(f"  {name:<16}{value}" for name, value in self._rows().items())]
        for title, sentences in self._lists().items():
            lines.append(f"{title}:")
            for text in sentences:
                lines.append(
                    textwrap.fill(text, 80, initial_indent="  - ", subsequent_indent="    ")
                )
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return render(
            "assessment.html", verdict=self.verdict, metrics=self._rows(), lists=self._lists()
        )


def _verdict(evaluation: Evaluation, concerns: list[Finding]) -> str:
    if concerns:
        return f"Needs a look: {', '.join(dict.fromkeys(map(topic, concerns)))}."
    count = len(set(evaluation.ica.exclude))
    if not count:
        return "No concerns: nothing was removed."
    removed = [
        f"the {ARTIFACTS[label].plural}"
        for label, residual in evaluation.residuals.items()
        if residual.share <= REMOVED_BELOW
    ]
    components = "1 component" if count == 1 else f"{count} components"
    return f"No concerns: removed {listed(removed) or components}."


def assessment_of(evaluation: Evaluation, findings: list[Finding]) -> Assessment:
    """Sum an evaluation and its findings up."""
    concerns = [finding for finding in findings if finding.is_concern]
    shares = evaluation.shares_left
    blinks = evaluation.events.get("blink")
    return Assessment(
        verdict=_verdict(evaluation, concerns),
        n_blinks=0 if blinks is None else len(blinks.samples),
        blink_left=shares.get("blink", np.nan),
        heartbeat_left=shares.get("ventricular", np.nan),
        signal_changed=evaluation.changes.share_changed,
        noise_gain=evaluation.gain.decibels,
        bad_channels=[one.name for one in evaluation.recording.bad_channels if one.is_lasting],
        concerns=list(map(sentence, concerns)),
        remarks=[sentence(finding) for finding in findings if not finding.is_concern],
        response_kept=evaluation.response.share,
    )


@honours_verbose
def assess_cleaning(
    inst: Recording, ica: mne.preprocessing.ICA, *, verbose: Any = None
) -> Assessment:
    """Tell whether removing ``ica.exclude`` works, and whether it does harm.

    The artefacts are detected on the sensors, so one that the ICA missed is noticed, and each
    stretch of the recording is measured on its own too. A Raw is read piece by piece. Spans
    annotated as bad are left out, unless the annotation names an artefact.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The recording before cleaning, filtered or not. It is not modified.
    ica : mne.preprocessing.ICA
        Any fitted ICA, from this package or not, targeted or not.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    assessment : object
        It prints as a short table, and has the attributes below. Shares are of amplitude, with
        1 for the whole. A figure that does not apply is NaN.

        - ``verdict``: one line.
        - ``n_blinks``: how many blinks the sensors show.
        - ``blink_left``: the share of the average blink that is left, where it is largest.
          Where blinks are only suspected, which is a concern, it is the share of those.
        - ``heartbeat_left``: the same for the QRS over all channels, allowing for the noise
          of the average.
        - ``response_kept``: the share of a slow brain response that passes the cleaning, at
          the worst of ten usual sites. It needs positions, or 10-5 names.
        - ``signal_changed``: the amplitude that was removed between the artefacts, as a share
          of the signal's.
        - ``noise_gain``: the largest rise of any channel's power in any band, in dB.
        - ``bad_channels``: the channels that fail for a tenth of the time or more, and are
          not marked bad.
        - ``concerns``: sentences on what calls for action, the warnings of :func:`clean`
          among them; empty if all is well.
        - ``remarks``: sentences on what is worth knowing, and is no fault.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.eeg(30, n_channels=19).raw
    >>> cleaned, ica = sk.clean(raw)
    >>> sk.assess_cleaning(raw, ica).verdict
    'No concerns: removed the blinks.'
    >>> ica.exclude = []
    >>> sk.assess_cleaning(raw, ica).verdict
    'Needs a look: blinks left in.'
    """
    with threads_for(inst):
        evaluation = Evaluation(prepare_for(inst, ica), ica).finish()
        return assessment_of(evaluation, findings_of(evaluation))
