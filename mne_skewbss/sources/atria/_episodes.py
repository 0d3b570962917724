"""From the windows of a recording to its episodes of fibrillation or flutter."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...recording._prepared import PreparedRecording, once_per_recording
from ...solvers._arrays import runs
from .._rating import Rating
from ._model import model_inputs, stored_model
from ._rhythm import Table, describe_rhythm
from ._wording import explain, unjudged

# Both are log-odds, summed over windows. Starting or ending an episode has a cost,
_CHANGE_COST = 3.0
# which one odd window cannot pay.
_LOUDEST_VOTE = 3.0


class Timeline(NamedTuple):
    """The class of each window after smoothing over its neighbours, and the episodes."""

    atrial: np.ndarray
    episodes: np.ndarray
    judged: np.ndarray


class Rhythm(NamedTuple):
    """The verdict on a recording. Samples include ``first_samp``."""

    episodes: np.ndarray  # the first sample and the stop of each
    judged: np.ndarray  # likewise, the stretches with enough beats
    finding: Rating  # on a typical window of the episodes or, without any, of the recording

    @property
    def share(self) -> float:
        """The episodes' share of the time that was judged."""
        judged = np.diff(self.judged).sum()
        return float(np.diff(self.episodes).sum() / judged) if judged else np.nan

    def longest(self) -> np.ndarray:
        """Return the longest episode or, without any, the longest stretch that was judged."""
        spans = self.episodes if len(self.episodes) else self.judged
        return spans[np.diff(spans).argmax()]


def likeliest_states(votes: np.ndarray, cost: float) -> np.ndarray:
    """Choose the windows with the largest sum of votes, less ``cost`` for each change.

    This is the Viterbi algorithm, which for two states needs only the lead of one over the other.
    """
    leads = list(accumulate(votes.tolist(), lambda lead, vote: min(max(lead, -cost), cost) + vote))
    states = np.empty(len(votes), bool)
    state = leads[-1] > 0
    for index in reversed(range(len(votes))):
        states[index] = state = leads[index] > 0 if abs(leads[index]) > cost else state
    return states


def timeline(table: Table, log_odds: np.ndarray) -> Timeline:
    """Join overlapping windows. No episode reaches across a gap."""
    spans = np.column_stack([table["start"], table["stop"]])
    joined = spans[1:, 0] < spans[:-1, 1] - 1
    borders = (spans[1:, 0] + spans[:-1, 1])[joined] / 2
    spans[1:, 0][joined] = spans[:-1, 1][joined] = borders
    spans = np.round(spans).astype(int)
    votes = log_odds.clip(-_LOUDEST_VOTE, _LOUDEST_VOTE)
    atrial = np.zeros(len(spans), bool)
    episodes = []
    judged = []
    for chain in np.split(np.arange(len(spans)), np.flatnonzero(~joined) + 1):
        atrial[chain] = likeliest_states(votes[chain], _CHANGE_COST)
        first, stop = runs(atrial[chain]).T
        episodes.append(np.column_stack([spans[chain[first], 0], spans[chain[stop - 1], 1]]))
        judged.append((spans[chain[0], 0], spans[chain[-1], 1]))
    return Timeline(atrial, np.concatenate(episodes), np.array(judged))


@once_per_recording
def judge_rhythm(recording: PreparedRecording) -> Rhythm:
    """Find the episodes in ECG leads, whatever their names and however few."""
    table = describe_rhythm(recording)
    if not table:
        return Rhythm(np.empty((0, 2), int), np.empty((0, 2), int), unjudged(recording))
    model = stored_model()
    inputs = model_inputs(table)
    log_odds = model.log_odds(inputs)
    atrial, episodes, judged = timeline(table, log_odds)
    verdict = atrial.any()
    agreeing = np.flatnonzero((atrial == verdict) & ((log_odds > 0) == verdict))
    typical = agreeing[np.argsort(log_odds[agreeing])[len(agreeing) // 2]]
    window = {name: float(values[typical]) for name, values in table.items()}
    finding = explain(window, float(log_odds[typical]), model.effects(inputs[typical]))
    rhythm = Rhythm(episodes, judged, finding)
    if verdict and not atrial.all():
        share = f"{rhythm.share:.0%}" if rhythm.share >= 0.01 else "under 1%"
        finding = finding._replace(evidence=f"for {share} of the time, {finding.evidence}")
    return rhythm._replace(finding=finding)
