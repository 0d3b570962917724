"""ECG, abdominal leads and wrist sensors."""

from typing import Any

import numpy as np

from .._logging import honours_verbose
from ..solvers._result import require_option, require_positive
from ._truth import Simulated, as_raw
from ._waves import beat_times, bumps, heart_vector, henon, standardised, time_axis, within

_LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
_LIMBS = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
_CHEST_ANGLES = np.deg2rad([115, 90, 70, 50, 25, 0])
_LEAD_II = np.array([0.5, 0.87, 0])
_LONGEST_SECONDS, _MOST_SAMPLES = 86400, 50_000_000  # each lead then takes 400 MB
_BPM_RANGE = (1, 2000)  # a shrew reaches 1500


def _time_axis(duration: float, sfreq: float, bpm: float = 60.0) -> np.ndarray:
    """Return the time of each sample, after checking the recording's size and the heart rate."""
    require_positive(duration=duration, sfreq=sfreq, bpm=bpm)
    if duration > _LONGEST_SECONDS or duration * sfreq > _MOST_SAMPLES:
        raise ValueError(
            f"duration={duration:g} at sfreq={sfreq:g} is too much to simulate. Keep to a day, "
            f"and to {_MOST_SAMPLES:,} samples."
        )
    if not _BPM_RANGE[0] <= bpm <= _BPM_RANGE[1]:
        raise ValueError(f"bpm must be from {_BPM_RANGE[0]} to {_BPM_RANGE[1]}, got {bpm:g}.")
    return time_axis(duration, sfreq)


def _samples(times: np.ndarray, sfreq: float) -> np.ndarray:
    return np.round(times * sfreq).astype(int)


def _twelve(independent: np.ndarray) -> np.ndarray:
    """Derive the 12 leads from I, II and V1 to V6."""
    return np.concatenate([_LIMBS @ independent[:2], independent[2:]])


@honours_verbose
def ecg(
    duration: float = 10.0,
    *,
    sfreq: float = 500.0,
    rhythm: str = "sinus",
    bpm: float = 75.0,
    premature: float = 0.0,
    rng: Any = 0,
    verbose: bool | str | int | None = None,
) -> Simulated:
    """Simulate a 12-lead ECG of rank 8.

    Parameters
    ----------
    duration, sfreq : float
        The length in seconds, and the sampling rate.
    rhythm : "sinus" | "fibrillation" | "flutter"
        Fibrillation has 6 Hz f-waves and irregular beats. Flutter has a 5 Hz sawtooth,
        conducted at the fixed ratio that comes nearest to ``bpm``.
    bpm : float
        The mean ventricular rate.
    premature : float
        The share of premature atrial beats in sinus rhythm. The QT interval stays fixed.
    rng : int | numpy.random.Generator | None
        The seed.
    verbose : bool | str | int | None
        MNE's log level during the call.

    Returns
    -------
    simulated : Simulated
        With the key ``ventricular`` and, unless in sinus rhythm, ``atrial``.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> simulated = sk.simulation.ecg(rhythm="flutter")
    >>> len(simulated.raw.ch_names), sorted(simulated.sources)
    (12, ['atrial', 'ventricular'])
    """
    require_option("rhythm", rhythm, ("sinus", "fibrillation", "flutter"))
    rng = np.random.default_rng(rng)
    times = _time_axis(duration, sfreq, bpm)
    beats = beat_times(rng, duration, bpm, premature)
    phase = 2 * np.pi * 5 * times
    if rhythm == "fibrillation":
        gaps = 0.3 + rng.gamma(3, max(60 / bpm - 0.3, 0.05) / 3, 3 * len(beats) + 3)
        beats = within(np.cumsum(gaps), duration)
        phase = 2 * np.pi * 6 * times + 2.5 * np.sin(2 * np.pi * 0.12 * times + rng.uniform(0, 6))
    elif rhythm == "flutter":
        beats = np.arange(0.3, duration - 0.1, max(2, round(300 / bpm)) / 5)
    chest = np.column_stack([np.cos(_CHEST_ANGLES), np.full(6, 0.1), np.sin(_CHEST_ANGLES)])
    axes = np.vstack([[1, 0, 0], _LEAD_II, 1.3 * chest]) + 0.05 * rng.normal(size=(8, 3))
    heart = 1e-3 * heart_vector(times, beats, p_waves=rhythm == "sinus")
    parts = {"ventricular": _twelve(axes @ heart)}
    sources = {"ventricular": parts["ventricular"][1]}
    if rhythm != "sinus":
        wave = sum(np.sin(k * phase) / k**1.5 for k in (1, 2, 3))
        sources["atrial"] = standardised(wave * (1 + 0.15 * np.sin(2 * np.pi * 0.09 * times)))
        weights = np.array([0.2, 0.7, 1, 0.6, 0.3, 0.15, 0.1, 0.05]) + 0.05 * rng.normal(size=8)
        size = 5e-5 if rhythm == "fibrillation" else 1e-4
        parts["atrial"] = size * np.outer(_twelve(weights), sources["atrial"])
    data = sum(parts.values()) + _twelve(8e-6 * rng.normal(size=(8, len(times))))
    events = {"ventricular": _samples(beats, sfreq)}
    return Simulated(as_raw(data, _LEADS, sfreq, "ecg"), sources, parts, events)


@honours_verbose
def ecg_in_noise(
    duration: float = 30.0,
    *,
    sfreq: float = 360.0,
    noise: str = "white",
    premature: float = 0.2,
    rng: Any = 0,
    verbose: bool | str | int | None = None,
) -> Simulated:
    """Mix an arrhythmic ECG with noise, by the matrix of the published phase-lag trials.

    Parameters
    ----------
    duration, sfreq, premature, rng, verbose
        As in :func:`ecg`.
    noise : "white" | "henon"
        Gaussian noise, or the chaotic Henon map.

    Returns
    -------
    simulated : Simulated
        Two leads, with the unit-variance sources ``ventricular`` and ``noise``.
    """
    require_option("noise", noise, ("white", "henon"))
    rng = np.random.default_rng(rng)
    times = _time_axis(duration, sfreq)
    beats = beat_times(rng, duration, 70, premature)
    other = rng.normal(size=len(times)) if noise == "white" else henon(rng, len(times))
    sources = {
        "ventricular": standardised(_LEAD_II @ heart_vector(times, beats)),
        "noise": standardised(other),
    }
    columns = 2e-4 * np.array([[1, 1.2], [0.15, 0.2]])
    parts = {name: np.outer(column, sources[name]) for name, column in zip(sources, columns)}
    raw = as_raw(np.sum(list(parts.values()), 0), ["ECG1", "ECG2"], sfreq, "ecg")
    return Simulated(raw, sources, parts, {"ventricular": _samples(beats, sfreq)})


@honours_verbose
def pregnancy(
    duration: float = 60.0,
    *,
    sfreq: float = 500.0,
    n_leads: int = 4,
    fetus: bool = True,
    rng: Any = 0,
    verbose: bool | str | int | None = None,
) -> Simulated:
    """Simulate unfiltered abdominal leads: a mother at 78 bpm and a fetus at 138.

    Parameters
    ----------
    duration, sfreq, rng, verbose
        As in :func:`ecg`.
    n_leads : int
        The number of leads.
    fetus : bool
        If False, the leads hold only the maternal ECG, breathing, mains hum and noise.

    Returns
    -------
    simulated : Simulated
        With the keys ``ventricular``, for the mother, and ``fetal``.
    """
    rng = np.random.default_rng(rng)
    times = _time_axis(duration, sfreq)
    breath = np.sin(2 * np.pi * 0.25 * times)
    hum = np.sin(2 * np.pi * 50 * times)
    data = rng.normal(size=(n_leads, 2)) @ [1e-4 * breath, 1e-5 * hum]
    data += 2e-6 * rng.normal(size=data.shape)
    sources, parts, events = {}, {}, {}
    for name, bpm, size, volts in [("ventricular", 78, 1, 1e-4), ("fetal", 138, 0.5, 2e-5)][
        : 1 + fetus
    ]:
        beats = beat_times(rng, duration, bpm)
        heart = heart_vector(times, beats, size=size) * (1 + 0.05 * breath)
        parts[name] = volts * rng.normal(size=(n_leads, 3)) @ heart
        sources[name] = _LEAD_II @ heart
        events[name] = _samples(beats, sfreq)
    names = [f"AECG{number + 1}" for number in range(n_leads)]
    return Simulated(
        as_raw(data + sum(parts.values()), names, sfreq, "ecg"), sources, parts, events
    )


@honours_verbose
def changing_mixture(
    duration: float = 50.0,
    *,
    sfreq: float = 250.0,
    change: str = "step",
    degrees: float = 20.0,
    rng: Any = 0,
    verbose: bool | str | int | None = None,
) -> Simulated:
    """Simulate the published trials of online JADE, in which the mixing of two sources rotates.

    Parameters
    ----------
    duration, sfreq, rng, verbose
        As in :func:`ecg`.
    change : "step" | "ramp"
        At once, 53% of the way through, or gradually from 39% to 66%.
    degrees : float
        The angle by which the mixing of ``muscle`` and ``breath`` rotates.

    Returns
    -------
    simulated : Simulated
        Four leads, with the sources ``ventricular``, ``fetal``, ``muscle`` and ``breath``.
    """
    require_option("change", change, ("step", "ramp"))
    rng = np.random.default_rng(rng)
    times = _time_axis(duration, sfreq)
    waves = [
        _LEAD_II @ heart_vector(times, beat_times(rng, duration, 78)),
        _LEAD_II @ heart_vector(times, beat_times(rng, duration, 138), size=0.5),
        rng.laplace(size=len(times)),
        np.sin(2 * np.pi * 0.3 * times) + 0.05 * rng.normal(size=len(times)),
    ]
    sources = dict(zip(("ventricular", "fetal", "muscle", "breath"), standardised(np.array(waves))))
    progress = np.interp(times / duration, [0.39, 0.66] if change == "ramp" else [0.53] * 2, [0, 1])
    cos, sin = np.cos(np.deg2rad(degrees * progress)), np.sin(np.deg2rad(degrees * progress))
    a, b, c, d = 1e-4 * rng.normal(size=(4, 4, 1))
    columns = a, b, c * cos + d * sin, d * cos - c * sin
    parts = {name: column * sources[name] for name, column in zip(sources, columns)}
    names = [f"AECG{number + 1}" for number in range(4)]
    return Simulated(as_raw(np.sum(list(parts.values()), 0), names, sfreq, "ecg"), sources, parts)


@honours_verbose
def wrist(
    duration: float = 60.0,
    *,
    sfreq: float = 125.0,
    bpm: float = 110.0,
    gait: float | tuple[float, float] = 1.1,
    rng: Any = 0,
    verbose: bool | str | int | None = None,
) -> Simulated:
    """Simulate the PPG of a swinging wrist, by the Beer-Lambert law, as published.

    The light is ``(1 + 0.05 sin(gait)) exp(-0.05 P / max(P))``, for a blood pressure ``P``.

    Parameters
    ----------
    duration, sfreq, bpm, rng, verbose
        As in :func:`ecg`.
    gait : float | tuple of float
        The frequency of the swing in Hz, or its first and last values.

    Returns
    -------
    simulated : Simulated
        The channels ``PPG`` and ``ACC``, with the sources ``pressure`` and ``gait``.
    """
    rng = np.random.default_rng(rng)
    times = _time_axis(duration, sfreq, bpm)
    beats = beat_times(rng, duration + 2, bpm) - 1
    pressure = (
        70 + 45 * bumps(times, beats, 0.035, 0.09) + 10 * bumps(times, beats + 0.25, 0.04, 0.1)
    )
    swing = np.sin(
        2 * np.pi * np.cumsum(np.interp(times, [0, duration], np.broadcast_to(gait, 2))) / sfreq
    )
    light = (1 + 0.05 * swing) * np.exp(-0.05 * pressure / pressure.max())
    data = np.array([light, swing]) + [[1e-4], [0.02]] * rng.normal(size=(2, len(times)))
    events = {"pressure": _samples(within(beats[beats > 0], duration), sfreq)}
    raw = as_raw(data, ["PPG", "ACC"], sfreq, "misc")
    return Simulated(raw, {"pressure": pressure, "gait": swing}, events=events)
