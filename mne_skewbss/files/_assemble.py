"""Make a Raw of samples that our own readers have loaded."""

import datetime
from collections import Counter

import mne
import numpy as np

from ..recording._reading import MISSING
from ..solvers._arrays import fill_gaps, runs


def unique_names(names: list[str]) -> list[str]:
    """Add a number to repeated names, as MNE does."""
    counts = Counter(names)
    seen = Counter[str]()
    out = []
    for name in names:
        out.append(f"{name}-{seen[name]}" if counts[name] > 1 else name)
        seen[name] += 1
    return out


def _mark_missing(data: np.ndarray, names: list[str], sfreq: float) -> tuple[mne.Annotations, list]:
    """Draw a line across missing samples, so that filters work, and mark them as bad."""
    missing = ~np.isfinite(data)
    # A pause of the whole recording is no fault of any one channel.
    recorded = ~missing.all(0)
    lost = 2 * (missing & recorded).sum(1) >= recorded.sum() + recorded.any()
    spans: dict[tuple[int, int], list[str]] = {}
    fill_gaps(data, missing)
    for gaps, name, is_lost in zip(missing, names, lost):
        for start, stop in [] if is_lost else runs(gaps):
            spans.setdefault((start, stop), []).append(name)
    edges = np.array(list(spans)).reshape(-1, 2) / sfreq
    channels = [found if len(found) < np.sum(~lost) else [] for found in spans.values()]
    notes = mne.Annotations(edges[:, 0], edges[:, 1] - edges[:, 0], MISSING, ch_names=channels)
    return notes, [name for name, is_lost in zip(names, lost) if is_lost]


def assemble(
    data: np.ndarray,
    names: list[str],
    kinds: list[str],
    sfreq: float,
    start: datetime.datetime | None = None,
) -> mne.io.RawArray:
    """Return a Raw in which NaNs are bad spans, and a channel that is mostly NaN is bad."""
    info = mne.create_info(names, sfreq, kinds)
    notes, info["bads"] = _mark_missing(data, names, sfreq)
    raw = mne.io.RawArray(data, info, verbose="error").set_meas_date(start)
    return raw.set_annotations(notes, emit_warning=False)


def mark_joins(raw: mne.io.BaseRaw, onsets: np.ndarray) -> None:
    """Mark where time jumps, as MNE marks the joins of concatenated recordings."""
    for text in ("BAD boundary", "EDGE boundary") if len(onsets) else ():
        raw.annotations.append(onsets + raw.first_time, 0.0, text)
