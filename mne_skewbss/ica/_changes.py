"""What has happened to the data since the fit, and how an ICA is adapted to it.

A projector, a reference, an interpolation and a unit are all linear maps of the channels. MNE
records only the first. The others show in the samples: a reference or an interpolation makes some
sum of the channels vanish, and a unit changes every amplitude alike.
"""

from dataclasses import dataclass, field
from typing import Any

import mne
import numpy as np
from scipy import linalg

from .._findings import Finding
from ..recording._channels import picks_by_name
from ..solvers._whitening import group_scales
from ._conditions import Conditions, read_blocks

# A sum of channels vanishes if it has less than this share of their variance. A file's rounding
# stays below it, and the noise of an amplifier above.
_VANISHING = 1e-7
_SAMPLES_A_CHANNEL = 10  # with fewer, sums vanish by chance
_MOST_INTERPOLATED = 0.25  # of the channels
# The weights of an interpolation add up to 1, and none of them is much larger.
_SUM_TOLERANCE, _LARGEST_WEIGHT = 0.02, 1.5
# Sleep or another person changes the amplitude by less than the first, and averaging by less
# than the second. More is another unit.
_NEW_UNIT, _NEW_UNIT_OF_AN_AVERAGE = 6.0, 200.0
# An electrode has failed if its own noise has risen this much more than that of the others, and
# is this many times the usual amplitude.
_NOISE_RISE, _NOISE_LEVEL = 5.0, 2.0
_FEWEST_CHANNELS = 4  # for the others to set a standard
# A carried filter that passes less than this of its own source cannot be made to pass all of it.
_LEAST_RESPONSE = 0.3
_ROUNDING = 1e-4  # a FIF file keeps a filter's edge in single precision


@dataclass
class Change:
    """The data in hand are ``matrix`` times those of the fit."""

    names: list[str]  # the ICA's channels, and then those that were interpolated from them
    matrix: np.ndarray  # shape (n_names, n_channels)
    usable: np.ndarray  # marks the names that spatial filters may weigh
    covariance: np.ndarray  # at the fit
    types: np.ndarray
    units: np.ndarray  # the factor by which each of the ICA's channels has been scaled
    band: tuple[float | None, float | None] = (None, None)  # the edges of a new filter
    causes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def step(self, matrix: np.ndarray, cause: str) -> None:
        self.matrix = matrix @ self.matrix
        self.causes.append(cause)

    def carried(self, filters: np.ndarray, topographies: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return filters and topographies for the data in hand, and each filter's response.

        A new filter is the best linear estimate of the old one's output, and exact wherever the
        change has lost nothing.
        """
        if not self.causes:
            return filters, topographies, np.ones(len(filters))
        seen = self.matrix * self.usable[:, None]
        now = seen @ self.covariance @ seen.T
        scale = group_scales(self.types, np.diag(now))
        inverse = np.linalg.pinv(
            now / np.outer(scale, scale), _VANISHING / len(now), hermitian=True
        )
        new_filters = filters @ self.covariance @ (seen.T / scale) @ inverse / scale
        new_topographies = self.matrix @ topographies
        if topographies.shape[1] < len(filters):
            return new_filters, new_topographies, np.ones(len(filters))
        # An estimate shrinks. Each filter must again pass its own topography whole.
        own = slice(len(filters))
        response = np.linalg.lstsq(
            filters @ topographies[:, own], new_filters @ new_topographies[:, own]
        )[0]
        if np.linalg.svd(response, compute_uv=False).min(initial=1) > _LEAST_RESPONSE:
            new_filters = np.linalg.solve(response, new_filters)
        return new_filters, new_topographies, np.diag(response)

    def carried_gains(self, gains: np.ndarray) -> np.ndarray:
        """Return what puts the usable channels on one scale now."""
        return np.pad(gains / self.units, (0, len(self.names) - len(gains))) * self.usable

    def has_lost(self, filters: np.ndarray, topographies: np.ndarray) -> bool:
        """Tell whether a source that is still in the data can no longer be taken out."""
        _, carried, responses = self.carried(filters, topographies)
        scale = group_scales(self.types, np.diag(self.matrix @ self.covariance @ self.matrix.T))
        n_old = len(topographies)
        old_scale = group_scales(self.types[:n_old], np.diag(self.covariance))
        now = np.linalg.norm(carried / scale[:, None], axis=0)
        then = np.linalg.norm(topographies / old_scale[:, None], axis=0)
        return bool(np.any((responses < _LEAST_RESPONSE) & (now > _LEAST_RESPONSE * then)))


def _vanishing_sums(covariance: np.ndarray) -> np.ndarray:
    """Return orthonormal columns that span the sums of one type's channels without variance."""
    variances, axes = np.linalg.eigh(covariance)
    return axes[:, variances <= _VANISHING * variances.mean()]


def _projector(info: mne.Info, names: list[str], known: list[str]) -> np.ndarray | None:
    """Return the part for these channels of the active projectors, if any of them is new."""
    active = [one for one in info["projs"] if one["active"]]
    if all(one["desc"] in known for one in active):
        return None
    good = [name for name in info["ch_names"] if name not in info["bads"]]
    vectors = []
    for data in (one["data"] for one in active):
        for row in data["data"]:
            weights = dict(zip(data["col_names"], row))
            vectors.append([weights.get(name, 0.0) for name in good])
    basis = dict(zip(good, linalg.orth(np.transpose(vectors), 1e-2)))
    nothing = np.zeros_like(basis[good[0]])
    own = np.array([basis.get(name, nothing) for name in names])
    return np.eye(len(names)) - own @ own.T if own.any() else None


def _interpolation(sums: np.ndarray, old: np.ndarray, is_eeg: bool) -> np.ndarray | None:
    """Return the map that replaces some channels by their neighbours, if new sums look so."""
    n_channels = len(sums)
    if is_eeg:
        # The sum of a reference does not add up to zero, and those of interpolations do.
        totals = sums.sum(0)
        if np.linalg.norm(totals) > _SUM_TOLERANCE:
            sums = sums @ linalg.null_space(totals[None])
    if not sums.size:
        return None
    sums = sums @ linalg.null_space(old.T @ sums, 0.999) if _share_in(sums, old) else sums
    count = sums.shape[1]
    if not 0 < count <= _MOST_INTERPOLATED * n_channels:
        return None
    replaced = linalg.qr(sums.T, mode="r", pivoting=True)[1][:count]
    matrix = np.eye(n_channels)
    matrix[replaced] -= np.linalg.solve(sums[replaced].T, sums.T)
    return matrix if np.abs(matrix).max() < _LARGEST_WEIGHT else None


def _share_in(sums: np.ndarray, old: np.ndarray) -> bool:
    """Tell whether one of these sums vanished at the fit already."""
    return bool(np.linalg.svd(old.T @ sums, compute_uv=False).max(initial=0) > 0.999)


def _misfit(matrix: np.ndarray, then: np.ndarray, now: np.ndarray) -> float:
    """Return how badly a map of the channels predicts their covariance, whatever its size."""
    predicted = matrix @ then @ matrix.T
    return float(np.linalg.norm(predicted / np.trace(predicted) - now / np.trace(now)))


def _reference(sums: np.ndarray) -> np.ndarray | None:
    """Return the weights of the reference, if a sum that vanishes is one."""
    weights = sums @ sums.sum(0)
    return weights / weights.sum() if weights.sum() > 0.5 else None


def _read_from_sums(change: Change, group: np.ndarray, fit: Conditions, now: Conditions) -> bool:
    """Add the reference and the interpolations of one type; tell whether it is all understood."""
    block = np.ix_(group, group)
    expected = (change.matrix @ fit.covariance @ change.matrix.T)[block]
    found = now.covariance[block]
    is_eeg = change.types[group[0]] == "eeg"
    old = _vanishing_sums(expected)
    if now.n_samples > _SAMPLES_A_CHANNEL * len(group):
        sums = _vanishing_sums(found)
    else:
        average = np.full((len(group), 1), len(group) ** -0.5)
        is_average = found.sum() < _VANISHING * np.trace(found)
        sums = average if is_average else old
    is_new = np.linalg.norm(sums - old @ (old.T @ sums)) > 0.01
    if not is_new:
        kept_reference = _reference(old) is None or _reference(sums) is not None
        return not is_eeg or (kept_reference and fit.custom_reference == now.custom_reference)

    def step(part: np.ndarray, cause: str) -> None:
        matrix = np.eye(len(change.matrix))
        matrix[block] = part
        change.step(matrix, cause)

    flat = np.diag(found) <= _VANISHING * np.diag(found).mean()
    flat &= np.diag(expected) > _VANISHING * np.diag(expected).mean()
    reference = _reference(sums) if is_eeg else None
    if flat.any():
        # A channel is flat because it is the new reference, or because it is dead.
        as_dead = _misfit(np.diag(1.0 * ~flat), expected, found)
        to_flat = np.eye(len(group)) - flat / flat.sum()
        is_reference = now.custom_reference and _misfit(to_flat, expected, found) < as_dead
        if flat.sum() > 1 or not (is_eeg and is_reference):
            change.usable[group[flat]] = False
            step(np.diag(1.0 * ~flat), "a flat channel")
            return True
    interpolation = _interpolation(sums, old, is_eeg)
    if interpolation is not None:
        step(interpolation, "interpolation")
    if reference is not None and reference @ expected @ reference > _VANISHING * np.trace(expected):
        step(np.eye(len(group)) - reference, "a new reference")
    return reference is not None or not is_eeg or fit.custom_reference == now.custom_reference


def _failed(fit: Conditions, now: Conditions, group: np.ndarray) -> np.ndarray:
    """Return the channels of one type that hold much noise of their own, and did not before."""
    if len(group) < _FEWEST_CHANNELS:
        return group[:0]
    rise = now.own_noise[group] / (
        fit.own_noise[group] + 0.1 * np.median(fit.own_noise[group]) + 1e-300
    )
    loud = now.own_noise[group] > _NOISE_LEVEL * np.median(now.levels[group])
    return group[loud & (rise > _NOISE_RISE * np.median(rise))]


def _unit_factor(fit: Conditions, now: Conditions, group: np.ndarray, is_average: bool) -> float:
    """Return the power of ten by which the unit of one type has changed."""
    then, found = np.median(fit.levels[group]), np.median(now.levels[group])
    if not (then and found):
        return 1.0
    decades = np.log10(found / then)
    # A filter lowers the amplitude too, by any amount, and so does averaging.
    is_filtered = _new_band(fit, now) != (None, None)
    least = _NEW_UNIT_OF_AN_AVERAGE if is_average or is_filtered else _NEW_UNIT
    if abs(decades) < np.log10(least):
        return 1.0
    step = 3 if abs(decades) > 2.5 or is_average or is_filtered else 1
    return float(10.0 ** (step * round(decades / step)))


def _new_band(fit: Conditions, now: Conditions) -> tuple[float | None, float | None]:
    low = now.highpass if now.highpass > fit.highpass * (1 + _ROUNDING) else None
    high = now.lowpass if now.lowpass < fit.lowpass * (1 - _ROUNDING) else None
    return low, high


def _add_interpolated(change: Change, inst: Any, blocks: np.ndarray, extra: list[str]) -> None:
    """Add the channels that were bad at the fit, and have been interpolated from the others."""
    samples = blocks.reshape(len(blocks), -1)
    n_own = len(change.names)
    types = inst.info.get_channel_types(picks_by_name(inst.info, extra))
    unexplained = []
    for name, kind, target in zip(extra, types, samples[n_own:]):
        sources = np.flatnonzero(change.types[:n_own] == kind)
        weights = np.linalg.lstsq(samples[sources].T, target, 1e-6)[0]
        residual = target - weights @ samples[sources]
        if residual @ residual > _ROUNDING * (target @ target):
            unexplained.append(name)
            continue
        change.matrix = np.vstack([change.matrix, weights @ change.matrix[sources]])
        change.names = [*change.names, name]
        change.usable = np.append(change.usable, False)
        change.types = np.append(change.types, kind)
        change.causes.append("interpolation")
    if unexplained:
        change.findings.append(Finding.concern("not in the fit", names=unexplained))


def _by_samples(change: Change, inst: Any, fit: Conditions, now: Conditions) -> None:
    understood = True
    failed = []
    for kind in dict.fromkeys(change.types):
        group = np.flatnonzero(change.types == kind)
        if not now.levels[group].any():
            continue
        failed += _failed(fit, now, group).tolist()
        understood &= _read_from_sums(change, group, fit, now)
        factor = _unit_factor(fit, now, group, isinstance(inst, mne.Evoked))
        if factor != 1:
            change.units[group] = factor
            change.step(np.diag(np.where(change.types == kind, factor, 1.0)), "a new unit")
    has_pending = any(not one["active"] for one in inst.info["projs"])
    lacking = [name for name in fit.projectors if name not in now.projectors]
    if lacking and not has_pending and not change.causes:
        change.findings.append(Finding.concern("missing projector", names=lacking))
    elif not understood and not (lacking and has_pending):
        change.findings.append(Finding.concern("new reference"))
    unmarked = [change.names[index] for index in failed if change.usable[index]]
    if unmarked:
        change.usable[failed] = False
        change.causes.append("a noisy channel")
        change.findings.append(Finding.concern("new faults", names=unmarked))


def change_since(
    fit: Conditions, fit_info: mne.Info, inst: Any, *, by_samples: bool = True
) -> Change:
    """Compare a Raw, Epochs or Evoked with the conditions of a fit.

    Without ``by_samples``, only what ``info`` records is compared.
    """
    info = inst.info
    names = list(fit_info["ch_names"])
    picks = picks_by_name(info, names)
    types = np.array(fit_info.get_channel_types(), object)
    marked = np.isin(names, sorted(set(info["bads"]) - set(fit_info["bads"])))
    change = Change(names, np.eye(len(names)), ~marked, fit.covariance, types, np.ones(len(names)))
    if marked.any():
        change.causes.append("a bad channel")
    extra = [name for name in fit.left_out if name in info["ch_names"] and name not in info["bads"]]
    blocks = np.zeros((len(names), 1, 1))
    if by_samples:
        blocks = read_blocks(inst, picks_by_name(info, names + extra))
    now = Conditions.of(inst, picks, blocks[: len(names)])
    change.band = _new_band(fit, now)
    if list(types) != info.get_channel_types(picks) or now.compensation != fit.compensation:
        change.findings.append(Finding.concern("new types"))
        return change
    projector = _projector(info, names, fit.projectors)
    if projector is not None:
        change.step(projector, "a projector")
    if by_samples:
        _by_samples(change, inst, fit, now)
    if by_samples and extra:
        _add_interpolated(change, inst, blocks, extra)
    return change
