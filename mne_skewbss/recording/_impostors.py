"""Channels that a file calls EEG, and whose signal is none."""

import numpy as np

from .._mne_private import file_units
from ._channels import channel_kinds, electrode_sites
from ._reading import Recording, read_signals

_SECONDS, _EXCERPT = 20.0, 2.0
# A grade or a counter is straight nearly everywhere; a slow sensor is this much smoother than EEG.
_STRAIGHT, _SMOOTH = 0.9, 0.01


def impostors(inst: Recording, picks: np.ndarray) -> np.ndarray:
    """Mark counters, grades, slow sensors and other units. An electrode's name is trusted."""
    found = np.zeros(len(picks), bool)
    eeg = channel_kinds(inst.info)[picks] == "eeg"
    unnamed = np.array(
        [not site for site in electrode_sites([inst.ch_names[p] for p in picks[eeg]])]
    )
    if eeg.sum() < 3 or not unnamed.any():
        return found
    options: dict = {"most_seconds": _SECONDS, "excerpt_seconds": _EXCERPT, "precision": "exact"}
    data = read_signals(inst, picks[eeg], allow_nan=True, **options)[0].data
    bends = np.abs(np.diff(np.nan_to_num(data), 2))
    straight = np.mean(bends <= 1e-6 * np.ptp(np.nan_to_num(data), axis=1)[:, None], 1)
    roughness = np.quantile(bends, _STRAIGHT, axis=1)
    # Named electrodes set the standard; without any, the livelier half of the channels does.
    peers = ~unnamed if (~unnamed).any() else straight <= np.median(straight)
    if np.median(straight[peers]) < 0.5:
        odd = (straight > _STRAIGHT) | (roughness < _SMOOTH * np.median(roughness[peers]))
        # A reference that is kept as a flat channel is part of the montage.
        found[eeg] = unnamed & odd & np.isfinite(data).all(1) & data.any(1)
    units = file_units(inst)
    in_volts = np.array([units.get(inst.ch_names[pick], "V").endswith("V") for pick in picks[eeg]])
    if in_volts[peers].mean() > 0.5:
        found[eeg] |= unnamed & ~in_volts
    return found
