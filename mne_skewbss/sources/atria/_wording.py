"""The evidence on a rhythm, in plain words. The limits here choose words, never a label."""

import numpy as np
from scipy import special

from ...recording._prepared import PreparedRecording
from .._rating import Rating
from ._waves import FEWEST_BEATS
from ._windows import SHORTEST, WINDOW

_IRREGULAR = 0.08  # a change from beat to beat that breathing seldom causes
_CONSISTENT = 0.6
_CLEAR_WAVE = 0.4  # the best mixture of sinus leads has about 0.25
_REASONS = {
    "intervals": "the R-R intervals",
    "p_waves": "the absence of a clear P wave",
    "f_waves": "the waves between the beats",
    "flutter_waves": "a flutter-like baseline",
}


def _rhythm(window: dict[str, float]) -> str:
    change = window["typical_change"]
    evenness = "a slightly irregular" if change > _IRREGULAR / 2 else "a mostly regular"
    words = (
        f"{'an irregular' if change > _IRREGULAR else evenness} rhythm at "
        f"{window['bpm']:.0f} bpm (R-R intervals change by {np.expm1(change):.0%} a beat"
    )
    odd = 1 - window["usual_beats"]
    if odd > 0:
        words += f", leaving out the {odd:.0%} of beats with another shape"
    return words + ")"


def _before_the_qrs(window: dict[str, float], atrial: bool) -> str:
    likeness = max(window["p_likeness"], window["p_likeness_rested"], 0)
    if likeness < _CONSISTENT:
        return f"no consistent P wave (similarity {likeness:.2f})"
    # A flutter wave or the last T wave can stand in its place.
    return (
        f"a consistent {'wave before the QRS' if atrial else 'P wave'} (similarity {likeness:.2f})"
    )


def _between_the_beats(window: dict[str, float], atrial: bool) -> str:
    free, repeated = window["f_wave_share"], window["repeats_in_beat"]
    if atrial and repeated > max(free, _CLEAR_WAVE):
        return f"a wave that repeats within each beat ({repeated:.0%} of a source's power)"
    if free > _CLEAR_WAVE:
        return (
            f"a wave near {window['f_wave_hz']:.0f} Hz that is not locked to the QRS "
            f"({free:.0%} of a source's power between the beats)"
        )
    if atrial:
        return "no clear f-wave before cancelling the QRST, so an ICA's frequency is unreliable"
    return "no clear f-wave"


def explain(window: dict[str, float], log_odds: float, effects: dict[str, float]) -> Rating:
    """State the verdict on one window, what weighed most, and what was measured."""
    atrial = log_odds > 0
    verdict = "no sign of fibrillation or flutter"
    if atrial:
        reason = _REASONS[max(_REASONS, key=effects.__getitem__)]
        verdict = f"fibrillation or flutter, based mainly on {reason}"
    facts = _rhythm(window), _before_the_qrs(window, atrial), _between_the_beats(window, atrial)
    return Rating(float(special.expit(log_odds)), f"{verdict}: {', '.join(facts)}")


def unjudged(recording: PreparedRecording) -> Rating:
    """Say why no window could be classified."""
    seconds = np.diff(recording.good_spans(bridging=True)).max(initial=0) / recording.sfreq
    if seconds < SHORTEST:
        reason = (
            f"it needs {SHORTEST:g} s without a break, and the longest stretch has {seconds:.1f} s"
        )
    else:
        reason = (
            f"no continuous {min(seconds, WINDOW):.0f} s contain {FEWEST_BEATS} clear heartbeats"
        )
    return Rating(0.0, f"the rhythm was not classified: {reason}")
