"""EEG and MEG with known artefacts."""

from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from .._logging import honours_verbose
from ..recording._channels import template_montage
from ..solvers._arrays import unit
from ._scalp_sources import (
    EYES,
    Added,
    Field,
    discharge_train,
    evoked_train,
    glances,
    muscle_bursts,
    slow_response,
)
from ._truth import Simulated, as_raw
from ._waves import beat_times, brain_noise, bumps, heart_vector, time_axis, within

_SITES = (
    "Fp1 Fp2 Cz O1 O2 C3 C4 Pz F3 F4 Fz F7 F8 T7 T8 P3 P4 P7 P8 Oz FC1 FC2 CP1 CP2 FC5 FC6 CP5 "
    "CP6 AF3 AF4 PO3 PO4"
)
# In MNE's head coordinates: under each eye, and beside it.
_FACE = {
    "E1": (-0.033, 0.1, -0.04),
    "E2": (0.033, 0.1, -0.04),
    "E3": (-0.062, 0.083, -0.012),
    "E4": (0.062, 0.083, -0.012),
}
_HEART = np.array([-0.04, 0.04, -0.3])
_TO_HEAD_AXES = np.array([[-1, 0, 0], [0, 0, 1], [0, -1, 0]])


def _record(
    info: mne.Info,
    field: Field,
    sizes: tuple[float, float, float],
    duration: float,
    switches: tuple[bool, bool, bool, bool],
    rng: Any,
    extras: dict[str, Callable[..., Added]] | None = None,
    response: bool = False,
) -> Simulated:
    """Mix the sources; ``sizes`` are those of brain, blink and QRS on the last channel type."""
    blinks, heartbeat, eog, ecg = switches
    rng = np.random.default_rng(rng)
    sfreq = info["sfreq"]
    kinds = np.array(info.get_channel_types())
    times = time_axis(duration, sfreq)
    gauge = kinds == kinds[-1]
    count = max(40, len(kinds) // 2)
    places = unit(rng.normal(size=(count, 3))) * rng.uniform(0.02, 0.06, (count, 1))
    places[:, 2] = np.abs(places[:, 2])
    gains = np.array([field(place, unit(rng.normal(size=3))) for place in places]).T
    brain = gains @ brain_noise(rng, count, times)
    brain *= sizes[0] / brain[gauge].std()
    for kind in sorted(set(kinds)):
        noise = rng.standard_normal((np.sum(kinds == kind), len(times)))
        brain[kinds == kind] += 0.1 * brain[kinds == kind].std() * noise

    peaks = within(np.cumsum(0.8 + rng.exponential(3.0, int(duration) + 1)), duration - 0.4)
    lids = np.zeros(len(times))
    for height, group in zip((0.8, 1.0, 1.2), (peaks[0::3], peaks[1::3], peaks[2::3])):
        lids += height * bumps(times, group, 0.05, 0.08)
    beats = beat_times(rng, duration, rng.uniform(62, 78))
    # Seen from the head, the heart's dipole hardly turns.
    pulse = np.array([0.8, 0.6, 0]) @ heart_vector(times, beats)
    eyes = np.sum([field(eye, np.array([0, 0.5, 1.0])) for eye in EYES], 0)
    heart = field(_HEART, _TO_HEAD_AXES @ np.array([0.9, 0.4, -0.2]))
    sources = {}
    parts = {"brain": brain}
    events = {}
    for name, wanted, wave, weights, size, onsets in (
        ("blink", blinks, lids, eyes, sizes[1], peaks),
        ("ventricular", heartbeat, pulse, heart, sizes[2], beats),
    ):
        if wanted:
            sources[name] = wave
            events[name] = np.round(onsets * sfreq).astype(int)
            parts[name] = np.outer(size * weights / np.abs(weights[gauge]).max(), wave)
    for name, make in (extras or {}).items():
        sources[name], parts[name], onsets = make(field, times, rng)
        events[name] = np.round(onsets * sfreq).astype(int)

    if response:
        # People blink just after a stimulus, and not after every one.
        before_blinks = peaks - rng.uniform(0.2, 0.4, len(peaks))
        between = ((peaks[1:] + peaks[:-1]) / 2)[np.diff(peaks) > 2]
        onsets = within(np.sort(np.r_[before_blinks, between]), duration - 1)
        sources["response"], parts["response"], _ = slow_response(field, times, onsets)
        events["response"] = np.round(onsets * sfreq).astype(int)

    raw = mne.io.RawArray(sum(parts.values()), info, verbose="error")
    for name, wanted, wave in (("eog", eog, 3e-4 * lids * blinks), ("ecg", ecg, 1e-3 * pulse)):
        if wanted:
            trace = wave + 1e-5 * rng.normal(size=(1, len(times)))
            raw.add_channels([as_raw(trace, [name.upper()], sfreq, name)], force_update_info=True)
            parts = {key: np.pad(part, ((0, 1), (0, 0))) for key, part in parts.items()}
    return Simulated(raw, sources, parts, events)


@honours_verbose
def eeg(
    duration: float = 60.0,
    *,
    sfreq: float = 250.0,
    n_channels: int = 32,
    blinks: bool = True,
    heartbeat: bool = False,
    saccades: bool = False,
    muscle: bool = False,
    discharges: bool = False,
    evoked: bool = False,
    response: bool = False,
    face: bool = False,
    eog: bool = False,
    ecg: bool = False,
    rng: Any = 0,
    verbose: Any = None,
) -> Simulated:
    """Simulate EEG from dipoles in the brain, the eyes and the heart.

    Parameters
    ----------
    duration, sfreq : float
        The length in seconds, and the sampling rate.
    n_channels : int
        From 4 to 256 sites of the 10-5 system, with positions.
    blinks, heartbeat, saccades, muscle : bool
        Which artefacts to add.
    discharges, evoked : bool
        Brain activity that a cleaner must keep: periodic discharges that are largest at the
        front, and a visual response twice a second.
    response : bool
        Add a parietal response of 10 µV like a P3. Its stimuli come 200 to 400 ms before each
        blink, and between the blinks; ``events`` has their samples.
    face : bool
        Add four EEG electrodes, ``E1`` to ``E4``, under and beside the eyes.
    eog, ecg : bool
        Which reference channels to add.
    rng : int | numpy.random.Generator | None
        The seed.
    verbose : bool | str | int | None
        MNE's log level.

    Returns
    -------
    simulated : Simulated
        With the part ``brain`` and, where they are added, the keys ``blink``, ``ventricular``,
        ``saccade``, ``muscle``, ``discharge``, ``evoked`` and ``response``.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> sorted(sk.simulation.eeg(10, saccades=True).parts)
    ['blink', 'brain', 'saccade']
    """
    if not 4 <= n_channels <= 256:
        raise ValueError(f"n_channels must lie from 4 to 256, got {n_channels}.")
    montage = template_montage()
    names = _SITES.split()
    spare = [n for n in montage.ch_names[3:-8] if n not in names and "9" not in n and "10" not in n]
    spare += [n for n in montage.ch_names[3:-8] if n not in names + spare][
        : max(0, n_channels - 200)
    ]
    chosen = np.linspace(0, len(spare) - 1, max(0, n_channels - len(names))).round().astype(int)
    info = mne.create_info(names[:n_channels] + [spare[i] for i in chosen], sfreq, "eeg")
    info.set_montage(montage)
    if face:
        places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]} | _FACE
        info = mne.create_info(list(places), sfreq, "eeg")
        info.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
    electrodes = np.array([channel["loc"][:3] for channel in info["chs"]]) - [0, 0.015, 0.04]

    def potential(place: np.ndarray, moment: np.ndarray) -> np.ndarray:
        away = np.vstack([electrodes, [0, -0.02, -0.08]]) - place
        values = away @ moment / np.linalg.norm(away, axis=1) ** 3
        return values[:-1] - values[-1]  # against a reference at the neck

    sizes = (12e-6, 200e-6, 45e-6)
    options = zip(
        ("saccade", "muscle", "discharge", "evoked"),
        (glances, muscle_bursts, discharge_train, evoked_train),
        (saccades, muscle, discharges, evoked),
    )
    extras: dict = {name: make for name, make, wanted in options if wanted}
    switches = (blinks, heartbeat, eog, ecg)
    return _record(info, potential, sizes, duration, switches, rng, extras, response)


def _helmet(count: int) -> np.ndarray:
    """Return directions on a spiral over a cap that is tipped back, to leave the face free."""
    height = 1 - 1.3 * (np.arange(count) + 0.5) / count
    turn = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radius = np.sqrt(1 - height**2)
    x = radius * np.cos(turn)
    y = radius * np.sin(turn)
    cos = np.cos(0.3)
    sin = np.sin(0.3)
    return np.column_stack([x, cos * y - sin * height, sin * y + cos * height])


@honours_verbose
def meg(
    duration: float = 60.0,
    *,
    sfreq: float = 250.0,
    n_sites: int = 34,
    blinks: bool = True,
    heartbeat: bool = False,
    eog: bool = False,
    ecg: bool = False,
    rng: Any = 0,
    verbose: Any = None,
) -> Simulated:
    """Simulate an MEG helmet, with two gradiometers and a magnetometer at each site.

    Parameters
    ----------
    duration, sfreq, blinks, heartbeat, eog, ecg, rng, verbose
        As in :func:`eeg`.
    n_sites : int
        From 4 to 102.

    Returns
    -------
    simulated : Simulated
        With the keys ``blink`` and ``ventricular``, and the part ``brain``.
    """
    if not 4 <= n_sites <= 102:
        raise ValueError(f"n_sites must lie from 4 to 102, got {n_sites}.")
    names = [f"MEG {site + 1:03d}{sensor}" for site in range(n_sites) for sensor in "231"]
    info = mne.create_info(names, sfreq, ["grad", "grad", "mag"] * n_sites)
    info["dev_head_t"] = mne.Transform("meg", "head")
    normals = np.repeat(_helmet(n_sites), 3, axis=0)
    across = unit(np.cross([0, 0, 1], normals))
    across[1::3] = np.cross(normals, across)[1::3]
    centres = 0.115 * normals
    for channel, frame in zip(
        info["chs"], np.hstack([centres, across, np.cross(normals, across), normals])
    ):
        channel["loc"] = frame

    def flux(place: np.ndarray, moment: np.ndarray) -> np.ndarray:
        def at(shift: float) -> np.ndarray:
            away = centres + shift * across - place
            return np.sum(np.cross(moment, away) * normals, 1) / np.linalg.norm(away, axis=1) ** 3

        slope = (at(0.0084) - at(-0.0084)) / 0.0168
        return np.where(np.arange(len(names)) % 3 == 2, at(0), slope)

    sizes = (2e-13, 3e-12, 1.2e-12)
    return _record(info, flux, sizes, duration, (blinks, heartbeat, eog, ecg), rng)
