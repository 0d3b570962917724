"""Missing and frozen samples, for the detectors that carry on past them."""

import mne
import numpy as np

from ..solvers._arrays import block_means, fill_gaps
from ._reading import good_spans
from ._signals import Signals


def bridged(signals: Signals) -> Signals:
    """Draw a line across each row's missing samples; drop long gaps that all rows share."""
    missing = ~np.isfinite(signals.data)
    fill_gaps(signals.data, missing)
    good = signals.moving()
    absent = missing.all(0)
    if absent.any():
        good &= signals.holding(np.where(absent, 0, np.arange(1, len(good) + 1))).moving()
    return signals.kept(good, in_place=True)


def usable_samples(
    raw: mne.io.BaseRaw, picks: np.ndarray, average: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return block means on an unbroken time axis, and which of them are not bad or missing."""
    data, usable = [], []
    for pick in picks:
        x = raw.get_data([pick])
        good = np.zeros((1, raw.n_times), bool)
        for start, stop in good_spans(raw, np.array([pick])):
            good[0, start:stop] = np.isfinite(x[0, start:stop])
        share = block_means(good.astype(float), average)[0]
        data.append(block_means(np.where(good, x, 0), average)[0] / np.maximum(share, 1e-9))
        usable.append(share > 0)
    return np.array(data), np.array(usable)
