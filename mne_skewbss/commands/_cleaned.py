"""What `clean` and `apply` write of one cleaned recording."""

import math
from typing import Any

from .study._outputs import Outputs
from .study._tables import write_components

_SHARES = ("blink_left", "heartbeat_left", "signal_changed")


def _rounded(value: float, digits: int) -> float | None:
    return round(value, digits) + 0.0 if math.isfinite(value) else None


def _cells(assessment: Any, removed: dict[str, int], n_removed: int) -> dict[str, Any]:
    """Return a recording's part of the summary. Released columns keep their places."""
    from ..sources._kinds import ARTIFACTS, KINDS

    labels = sorted(ARTIFACTS, key=lambda label: not KINDS[label].mne_key)
    return {
        "components_removed": n_removed,
        **{ARTIFACTS[label].noun: removed[label] for label in labels},
        "n_blinks": assessment.n_blinks,
        **{name: _rounded(getattr(assessment, name), 3) for name in _SHARES},
        "noise_gain": _rounded(assessment.noise_gain, 2),
        "bad_channels": ", ".join(assessment.bad_channels),
        "verdict": assessment.verdict,
        "concerns": " ".join(assessment.concerns),
        "response_kept": _rounded(assessment.response_kept, 3),
    }


def write_cleaned(
    inst: Any, ica: Any, outputs: Outputs, report: Any, recording: Any = None
) -> dict[str, Any]:
    """Write the cleaned recording, the ICA and its report; return the summary's cells.

    ``recording`` is the prepared recording of the fit, so that nothing is detected twice.
    """
    from .._wording import sentence
    from ..ica._base import n_extracted
    from ..labels._components import prepare_for
    from ..labels._stored import cleaning_verdicts, stored_labels
    from ..recording._reading import threads_for
    from ..sources._kinds import ARTIFACTS
    from ..tasks.assess._assessment import assessment_of
    from ..tasks.assess._evaluation import Evaluation
    from ..tasks.assess._findings import findings_of

    recording = recording or prepare_for(inst, ica)
    verdicts = cleaning_verdicts(ica, recording)
    ica.save(outputs.path("-ica.fif"))
    write_components(outputs.path("_components.tsv"), verdicts, ica.exclude, n_extracted(ica))
    with threads_for(inst):
        evaluation = Evaluation(recording, ica)
        outputs.recording(evaluation.comparison.cleaned)
        outputs.stage("assessing")
        findings = findings_of(evaluation.finish())
    assessment = assessment_of(evaluation, findings)
    if report is not None:
        from ..report._cleaning import add_cleaning
        from ..report._section import Section

        outputs.stage("drawing")
        add_cleaning(Section(report, "Cleaning"), evaluation, assessment, verdicts)
    groups = stored_labels(ica) or {}
    removed = {label: len(set(groups.get(label, [])) & set(ica.exclude)) for label in ARTIFACTS}
    concerns = [
        {"text": sentence(one), "times": list(one.times)} for one in findings if one.is_concern
    ]
    return _cells(assessment, removed, len(ica.exclude)) | {"concern_details": concerns}
