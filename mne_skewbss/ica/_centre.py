"""Whether the mean that an ICA was fitted with still belongs to the data."""

from typing import Any

import mne
import numpy as np

from .._mne_private import buffer_of
from ..recording._channels import picks_by_name

# A FIF file keeps the high-pass edge in single precision.
_ROUNDING = 1e-4


def lost_its_mean(ica: mne.preprocessing.ICA, inst: Any) -> bool:
    """Tell whether the data have been high-passed, baselined or detrended since the fit.

    MNE takes the fitted mean from any data before it unmixes them. In data that no longer have
    that mean, this puts an offset into each source, and its removal puts one into the channels.
    A Raw is judged by its ``info`` alone, so that its pieces are treated as the whole is.
    """
    if inst.info["highpass"] > ica.info["highpass"] * (1 + _ROUNDING):
        return True
    # Of an Evoked, detrend is a method.
    detrended = isinstance(inst, mne.BaseEpochs) and inst.detrend is not None
    if getattr(inst, "baseline", None) is None and not detrended:
        return False
    if ica.current_fit == "raw":
        return True
    # The epochs of the fit may have been baselined themselves, which only their mean tells.
    picks = picks_by_name(inst.info, ica.ch_names)
    data = buffer_of(inst) if inst.preload else inst.get_data(verbose="error")
    with np.errstate(invalid="ignore"):
        means = data.mean(-1)[..., picks].reshape(-1, len(picks))
    means = means[np.isfinite(means).all(1)]
    if not len(means):
        return False
    mean = means.mean(0) / np.ravel(ica.pre_whitener_)
    return bool(np.linalg.norm(mean) < np.linalg.norm(mean - ica.pca_mean_))


def baseline_is_cropped(inst: Any) -> bool:
    """Tell whether data were baselined on an interval that they no longer hold."""
    baseline = getattr(inst, "baseline", None)
    if baseline is None:
        return False
    slack = 1 / inst.info["sfreq"]
    first, last = inst.times[[0, -1]]
    return any(edge is not None and not first - slack <= edge <= last + slack for edge in baseline)
