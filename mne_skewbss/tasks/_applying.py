"""Apply an ICA to a whole recording: at once, or piece by piece as it is read."""

import mne
import numpy as np

from .._mne_private import ComputedRaw
from ..ica._base import BaseICA, adapted_to, projection_of
from ..ica._cleaning import in_two_steps
from ..ica._online import OnlineJADE
from ..recording._reading import Recording

_ROUNDING = 1e-9  # seconds


def apply_to_copy(ica: mne.preprocessing.ICA, copy: Recording) -> Recording:
    """Load and clean a recording in place; baselined epochs are baselined again."""
    copy.load_data()
    if not len(ica.exclude):
        return copy
    start, stop = getattr(copy, "baseline", None) or copy.times[[0, -1]]
    whole = copy.times[0] - _ROUNDING <= start and stop <= copy.times[-1] + _ROUNDING
    return ica.apply(copy, on_baseline="reapply" if whole or isinstance(ica, BaseICA) else "ignore")


class RawCleaning:
    """What an ICA takes from a Raw, computed piece by piece as it is asked for.

    Where that is ``topographies @ waves`` for a few waves, they tell all about the cleaning, and
    much faster than the cleaned channels. For other ICAs, ``topographies`` is None.
    """

    def __init__(self, ica: mne.preprocessing.ICA, raw: mne.io.BaseRaw) -> None:
        self._raw = raw
        self._targeted, self._linear = in_two_steps(adapted_to(ica, raw, warn=True), raw)
        self.topographies = None
        if isinstance(ica, BaseICA) and not isinstance(ica, OnlineJADE):
            self._whole = projection_of(self._linear, raw)
            own = [self._targeted.topographies] if self._targeted else []
            own.append(self._whole.topographies)
            self.topographies = np.zeros((raw.info["nchan"], sum(one.shape[1] for one in own)))
            self.topographies[self._whole.picks] = np.hstack(own)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return all channels of some cleaned samples."""
        raw = self._raw
        with mne.use_log_level("error"):
            data = raw.get_data(np.arange(raw.info["nchan"]), start, stop)
            if not self._linear.exclude and not self._targeted:
                return data
            if self.topographies is not None:
                data -= np.dot(self.topographies, self.waves(data, start))
                return data
            piece = mne.io.RawArray(data, raw.info, raw.first_samp + start, copy="auto")
            return self._linear.apply(piece).get_data()

    def waves(self, data: np.ndarray, start: int) -> np.ndarray:
        """Return the waves in ``data``, which holds all channels from sample ``start`` on."""
        sources = self._whole.sources(data)
        if not self._targeted:
            return sources
        waves = self._targeted.waves_between(start, start + data.shape[1])
        return np.vstack(
            [waves, sources - self._whole.filters @ self._targeted.topographies @ waves]
        )


def applied_on_demand(ica: mne.preprocessing.ICA, inst: Recording) -> Recording:
    """Return a cleaned recording; a Raw is cleaned piece by piece as it is read or saved."""
    if isinstance(inst, mne.io.BaseRaw):
        return ComputedRaw(inst, RawCleaning(ica, inst).read)
    return apply_to_copy(ica, inst.copy())
