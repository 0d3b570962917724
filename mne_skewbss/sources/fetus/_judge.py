"""Whether a component follows the fetus."""

from .._components import Components
from .._rating import Rating, grade
from ..heart._locking import beat_locking
from ._pregnancy import pregnancy_in


def judge_fetal(components: Components) -> dict[int, Rating]:
    """Score each component by how much more it follows the fetus than the mother."""
    found = pregnancy_in(components.recording)
    if found is None:
        return {}
    view = components.traces
    fetal, maternal = (
        beat_locking(view, view.to_columns(found.leads.to_samples(beats)), 0)
        for beats in (found.fetus, found.mother)
    )
    limit = fetal.limit()
    findings = {}
    for index, (peak, other) in enumerate(zip(fetal.peak, maternal.peak)):
        score = min(grade(peak, limit, 2 * limit), grade(peak / max(other, 0.1), 0.8, 2))
        evidence = (
            f"averaged on {fetal.n_beats} beats at {found.bpm(found.fetus):.0f} bpm, which are "
            f"not the mother's ({found.bpm(found.mother):.0f} bpm), its QRS is {peak:.1f} times "
            "the component's standard deviation"
        )
        findings[index] = Rating(
            score, evidence if score > 0.5 else "not time-locked to the fetal beats"
        )
    return findings
