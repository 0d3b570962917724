"""MNE's ``reject`` and ``flat``."""

import mne
import numpy as np

from ..recording._signals import Signals
from ..solvers._result import require_positive


def rejected_windows(
    signals: Signals,
    kinds: list[str],
    reject: dict[str, float] | None,
    flat: dict[str, float] | None,
    tstep: float,
) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """Return a mask of the columns to keep, and the windows that were dropped."""
    require_positive(tstep=tstep)
    reject, flat = reject or {}, flat or {}
    unknown = {*reject, *flat} - set(mne.io.get_channel_type_constants())
    if unknown:
        raise ValueError(
            f"reject and flat take channel types such as 'eeg' as keys, got {sorted(unknown)}."
        )
    highest = np.array([reject.get(kind, np.inf) for kind in kinds])
    lowest = np.array([flat.get(kind, 0.0) for kind in kinds])
    length = int(np.ceil(tstep * signals.sfreq))
    good = np.zeros(signals.n_columns, bool)
    dropped = []
    for start in range(0, signals.n_columns - length + 1, length):
        swing = np.ptp(signals.data[:, start : start + length], axis=1)
        if np.any(swing > highest) or np.any(swing < lowest):
            dropped.append((start, start + length))
        else:
            good[start : start + length] = True
    if not good.any():
        raise ValueError(
            f"reject and flat leave no clean window of {tstep:g} s. Loosen them, mark noisy "
            "channels as bad, and check that the limits are in volts and teslas."
        )
    return good, dropped
