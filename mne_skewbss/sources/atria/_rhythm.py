"""The named features of every window of a recording."""

from collections.abc import Iterator

import numpy as np

from ...recording._prepared import PreparedRecording
from ...recording._signals import Signals
from ._baseline import baseline_features
from ._complexes import find_complexes
from ._intervals import interval_features
from ._p_waves import p_wave_features
from ._usable import PART_SECONDS, Part, overlapping, usable_parts
from ._windows import SHORTEST, Windows, stacked, standard_form, window_starts

# A value for each window under each name; "start" and "stop" are its samples in the recording.
Table = dict[str, np.ndarray]

_MOST_LEADS = 8  # the rank of the standard 12
# Ventricular flutter has a contrast of 2 to 4. So can tall atrial flutter, but its beats are alike.
_LEAST_CONTRAST, _NEARLY_ALL = 4.0, 0.9


def _independent_leads(leads: np.ndarray) -> np.ndarray:
    """Count them: the more there are, the more a mixture of them can show by chance."""
    powers = np.linalg.eigvalsh(leads @ leads.mT)
    return np.sum(powers > 1e-5 * powers[:, -1:], 1).clip(1, _MOST_LEADS)


def window_features(windows: Windows) -> Table:
    """Measure a stack of windows."""
    complexes = find_complexes(windows)
    return {
        "independent_leads": _independent_leads(windows.leads),
        **complexes.features,
        **interval_features(windows.beats, complexes.usual),
        **p_wave_features(windows, complexes),
        **baseline_features(windows, complexes),
    }


def _shows_complexes(table: Table) -> np.ndarray:
    """Mark the windows whose beats are QRS complexes, and not peaks of noise or of a wave."""
    return (table["qrs_contrast"] > _LEAST_CONTRAST) | (table["usual_beats"] > _NEARLY_ALL)


def _describe_piece(block: Signals, beats: np.ndarray, first: int, stop: int) -> Iterator[Table]:
    data = block.data[:, first:stop]
    piece = Signals.whole(data[np.ptp(data, axis=1) > 0], block.sfreq)
    if piece.duration < SHORTEST or not len(piece.data):
        return
    own = beats[slice(*np.searchsorted(beats, [first, stop]))] - first
    starts, length = window_starts(piece.duration)
    origin = block.exact_samples(np.array(first))
    sfreq = block.sfreq * block.step
    for chosen, windows in stacked(*standard_form(piece, own), starts, length):
        samples = origin - (block.step - 1) / 2 + sfreq * starts[chosen]
        table = {"start": samples, "stop": samples + sfreq * length} | window_features(windows)
        readable = _shows_complexes(table)
        if readable.any():
            yield {name: values[readable] for name, values in table.items()}


def _describe_part(part: Part) -> Iterator[Table]:
    """Measure piece by piece: a lead that is flat for a whole piece is left out of it."""
    leads, beats = part
    longest = PART_SECONDS * leads.sfreq
    for span in leads.spans():
        for first, stop in overlapping(span.stop - span.start, longest, leads.sfreq):
            yield from _describe_piece(leads, beats, span.start + first, span.start + stop)


def describe_rhythm(recording: PreparedRecording) -> Table:
    """Measure every window that has enough clear beats, in the order of time; empty without any."""
    tables = [table for part in usable_parts(recording) for table in _describe_part(part)]
    if not tables:
        return {}
    order = np.argsort(np.concatenate([table["start"] for table in tables]))
    return {name: np.concatenate([table[name] for table in tables])[order] for name in tables[0]}
