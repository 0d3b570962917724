"""Which channels to use, and where on the head they lie."""

from functools import lru_cache
from typing import Any

import mne
import numpy as np

from .._mne_private import picks_to_indices
from .._options import bads_option, option
from ._names import electrode, lead, roles

SCALP_TYPES = ("eeg", "csd", "mag", "grad")
BRAIN_TYPES = (*SCALP_TYPES, "ecog", "seeg", "dbs")
# Each dependent limb lead, as its weights on leads I and II.
_LIMB_LEADS = {"iii": (-1, 1), "avr": (-0.5, -0.5), "avl": (1, -0.5), "avf": (-0.5, 1)}


def channel_kinds(info: mne.Info) -> np.ndarray:
    """Return each channel's type, corrected by name where the file left it as EEG or misc."""
    # MNE takes long to name a type, and a cap has few different ones.
    codes = [(channel["kind"], channel["coil_type"], channel["unit"]) for channel in info["chs"]]
    named = {code: mne.channel_type(info, codes.index(code)) for code in set(codes)}
    return np.array(_corrected(tuple(info["ch_names"]), tuple(map(named.get, codes))), dtype=object)


@lru_cache(maxsize=16)
def _corrected(names: tuple[str, ...], types: tuple[str, ...]) -> tuple[str, ...]:
    kinds = list(types)
    vague = [index for index, kind in enumerate(kinds) if kind in ("eeg", "misc", "bio")]
    for index, implied in zip(vague, roles([names[index] for index in vague])):
        kinds[index] = implied or kinds[index]
    return tuple(kinds)


def has_brain_channels(info: mne.Info, picks: np.ndarray | slice = slice(None)) -> bool:
    """Tell whether any of the channels is EEG, MEG or the like."""
    return bool(np.isin(channel_kinds(info)[picks], BRAIN_TYPES).any())


def picks_of(info: mne.Info, *kinds: str) -> np.ndarray:
    """Return the channels of these kinds that are not marked bad."""
    good = ~np.isin(info["ch_names"], info["bads"])
    return np.flatnonzero(good & np.isin(channel_kinds(info), kinds))


def named_picks(info: mne.Info, picks: Any) -> np.ndarray:
    """Resolve the user's ``picks``, and name what is wrong with them."""
    asked = [picks] if isinstance(picks, str) else picks
    if isinstance(asked, list | tuple):
        known = {*info["ch_names"], *mne.io.get_channel_type_constants(), "all", "data", "meg"}
        unknown = [name for name in asked if isinstance(name, str) and name not in known]
        if unknown:
            raise ValueError(
                f"Unknown channel {', '.join(map(repr, unknown))}. "
                f"Choose from: {', '.join(info['ch_names'])}."
            )
    found = picks_to_indices(info, picks)
    if not len(found):
        raise ValueError(
            f"No usable channel matches {option('picks', picks)}. Check the channel types and "
            f"{bads_option()}."
        )
    return found


def choose_channels(info: mne.Info, picks: Any, *, enough_leads: int | None = None) -> np.ndarray:
    """Resolve ``picks``; by default the EEG and MEG channels, or else the ECG leads.

    The leads are preferred where there are ``enough_leads`` of them.
    """
    if picks is not None:
        return named_picks(info, picks)
    brain = picks_of(info, *BRAIN_TYPES)
    leads = picks_of(info, "ecg")
    if len(leads) >= (enough_leads or np.inf) or (len(leads) and not len(brain)):
        return leads
    if len(brain):
        return brain
    raise ValueError(
        f"No usable channel: no good EEG, MEG or ECG channel among the types "
        f"{sorted(set(channel_kinds(info)))}. Check {bads_option()}, set the channel types, "
        f"or name the channels with {option('picks')}."
    )


def picks_by_name(info: mne.Info, names: list[str]) -> np.ndarray:
    """Find an ICA's channels in a recording, in the ICA's order."""
    index = {name: number for number, name in enumerate(info["ch_names"])}
    missing = [name for name in names if name not in index]
    if missing:
        raise ValueError(
            f"The data lack channels that the ICA was fitted on: {', '.join(missing)}. "
            "Restore or rename them, or fit again without them."
        )
    return np.array([index[name] for name in names])


def positions(info: mne.Info) -> np.ndarray:
    """Return the sensor positions, NaN where there is none."""
    places = np.array([channel["loc"][:3] for channel in info["chs"]], float)
    places[~places.any(1)] = np.nan
    return places


def electrode_sites(names: list[str]) -> list[str | None]:
    """Return each channel's 10-5 site, unless the names only look like sites (A1 to H32)."""
    sites = [electrode(name) for name in names]
    trusted = sum(site is not None for site in sites) > len(sites) / 2
    return sites if trusted else [None] * len(names)


def likely_dependencies(info: mne.Info) -> np.ndarray:
    """Return sums of channels that vanish for an average reference or derived limb leads."""
    rows = [(channel_kinds(info) == "eeg").astype(float)]
    leads = {lead(name): index for index, name in enumerate(info["ch_names"])}
    if "i" in leads and "ii" in leads:
        for name in [name for name in _LIMB_LEADS if name in leads]:
            rows.append(np.zeros(info["nchan"]))
            rows[-1][[leads["i"], leads["ii"], leads[name]]] = (*_LIMB_LEADS[name], -1)
    return np.array([row for row in rows if np.count_nonzero(row) > 1]).reshape(-1, info["nchan"])


def template_montage() -> mne.channels.DigMontage:
    """Return MNE's 10-5 positions, under whichever name this release gives them."""
    names = mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if "colin27_1005" in names else "standard_1005"
    )


def loud_channels(info: mne.Info, power: np.ndarray) -> np.ndarray:
    """Mark the channels with over 20 times the usual amplitude of their type."""
    kinds = channel_kinds(info)
    loud = np.zeros(len(power), bool)
    for kind in set(kinds):
        group = (kinds == kind) & (power > 1e-20 * power[kinds == kind].max())
        if group.any():
            loud[group] = power[group] > 20**2 * np.median(power[group])
    return loud


def picked_info(info: mne.Info, picks: np.ndarray) -> mne.Info:
    """Return the info of some channels, for reading only: of all of them, it is no copy."""
    whole = np.array_equal(picks, np.arange(info["nchan"]))
    return info if whole else mne.pick_info(info, picks, verbose="error")
