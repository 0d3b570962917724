"""The beats of ECG leads at an animal's rate, or by one of NeuroKit2's detectors."""

import warnings
from dataclasses import replace

import numpy as np

from ...recording._signals import Signals
from ...solvers._arrays import autocorrelation, block_means, correlation
from ._qrs import LOWEST_RATE, cut, detect_beats, extremes_of, r_waves, without_spikes
from ._qrs_features import find_candidates

HUMAN_BPM = (20.0, 300.0)
_USUAL_BPM = 100.0  # an animal's ECG is slowed until the middle of its range is about this
# NeuroKit2's detectors that need no further package, each with the cleaning that it expects.
NEUROKIT_CLEANING = {
    "neurokit": "neurokit",
    "pantompkins1985": "pantompkins1985",
    "hamilton2002": "hamilton2002",
    "elgendi2010": "elgendi2010",
    "engzeemod2012": "engzeemod2012",
    "kalidas2017": "neurokit",
    "christov2004": "neurokit",
    "gamboa2008": "gamboa2008",
    "manikandan2012": "neurokit",
    "martinez2004": "neurokit",
    "nabian2018": "neurokit",
    "rodrigues2021": "neurokit",
    "zong2003": "neurokit",
}
_SHORTEST_SECONDS = 2.0  # NeuroKit2's filters and thresholds need about this much
# Where a fast heart is sought: a rabbit's rates, and a rat's or a mouse's.
_PROBE_RANGES = ((150.0, 350.0), (250.0, 900.0))
_PROBE_SECONDS, _MOST_PROBES = 4.0, 12
_RANGE_AROUND = (0.6, 1.5)  # how far a heart strays from its usual rate
_LEAST_ECHO = 0.3  # with a lower peak of autocorrelation at such a rate, the detector need not run


def slowing(bpm: tuple[float, float]) -> float:
    """Return by how much to slow an ECG in this range of rates to make it look human."""
    low, high = bpm
    if high <= HUMAN_BPM[1]:
        return 1.0
    return float(max(high / HUMAN_BPM[1], np.sqrt(low * high) / _USUAL_BPM))


def slowed(leads: Signals, bpm: tuple[float, float]) -> Signals:
    """Return the leads on a slower clock. Hum goes first, while its frequency is known."""
    factor = slowing(bpm)
    if factor == 1:
        return leads
    return replace(leads.filtered(None, None, mains=True), sfreq=leads.sfreq / factor)


def _upright_lead(leads: Signals) -> tuple[Signals, np.ndarray]:
    """Return the clearest lead with its R waves up and near 1, and our own beats."""
    beats = detect_beats(leads)
    if not len(beats):
        return leads, beats
    excerpts = leads.reduced(leads.sfreq, 240.0)
    peaks = find_candidates(excerpts)
    lead = without_spikes(leads.rows(0 if peaks is None else int(peaks.weights.mean(1).argmax())))
    up, down = np.median(extremes_of(lead, beats).heights[:, 0], 1)
    return lead.holding(lead.data.astype(float) / ((up if up >= down else -down) or 1)), beats


def neurokit_beats(leads: Signals, method: str) -> np.ndarray:
    """Run a NeuroKit2 detector on each segment of the clearest lead, turned upright."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its notices concern its own use of other packages
        import neurokit2

    lead, own = _upright_lead(leads)
    if not len(own):  # these detectors find beats in any noise
        return own
    found = [np.empty(0, int)]
    rate = round(lead.sfreq)
    skipped = 0.0
    for span in lead.spans():
        seconds = (span.stop - span.start) / lead.sfreq
        if seconds < _SHORTEST_SECONDS:
            skipped += seconds
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                x = neurokit2.ecg_clean(lead.data[0, span], rate, NEUROKIT_CLEANING[method])
                peaks = neurokit2.ecg_findpeaks(x, rate, method)["ECG_R_Peaks"]
        except (IndexError, ValueError) as error:
            raise ValueError(
                f"NeuroKit2's {method!r} failed on {seconds:.1f} s at {rate} Hz ({error}). "
                "Choose another method."
            ) from error
        peaks = np.asarray(peaks, float)
        found.append(span.start + peaks[(peaks >= 0) & (peaks < len(x))].astype(int))
    if skipped:
        warnings.warn(
            f"{skipped:.1f} s lie in stretches under {_SHORTEST_SECONDS:g} s, too short for "
            f"{method!r}, and have no beats. The default method searches them.",
            RuntimeWarning,
            stacklevel=4,
        )
    beats = np.concatenate(found)
    # Several of the detectors mark a point that their causal filters have delayed.
    for _ in range(2):
        beats = r_waves(extremes_of(lead, beats), np.ones((1, len(beats))))
    return beats


def _has_echo(slow: Signals, probe: Signals, bpm: tuple[float, float]) -> bool:
    """Tell whether the power of the QRS band repeats at a rate in the range."""
    power = np.sum(slow.filtered(5.0, 22.0, 2).data.astype(float) ** 2, 0)
    step = probe.columns_in(0.005)
    echo = autocorrelation(block_means(power[None], step)[0])
    first, last = (probe.columns_in(60 / rate) // step for rate in bpm[::-1])
    return (echo - np.minimum.accumulate(echo))[first:last].max(initial=0) >= _LEAST_ECHO


def _steady_rate(probe: Signals, bpm: tuple[float, float]) -> float:
    """Return the rate of a steady train of like complexes in a range; zero where there is none."""
    if probe.sfreq / slowing(bpm) < LOWEST_RATE / 2:
        return 0.0
    slow = slowed(probe, bpm)
    if not _has_echo(slow, probe, bpm):
        return 0.0
    beats = detect_beats(slow)
    gaps = probe.intervals(beats)
    if len(gaps) < 8:
        return 0.0
    cycle = np.median(gaps)
    half = probe.columns_in(cycle / 2)
    waves = np.hstack(list(slow.filtered(2.0, 40.0, 2).windows(beats, half, half)))
    if len(waves) < 8 or 60 / cycle < bpm[0]:
        return 0.0
    # Flutter waves are as fast and as steady, but the QRS complexes among them are taller.
    sizes = np.linalg.norm(waves, axis=1)
    alike = (correlation(waves, np.median(waves, 0)) > 0.7) & (sizes < 1.6 * np.median(sizes))
    steady = gaps[np.abs(gaps / cycle - 1) < 0.2].sum() > 0.7 * probe.duration
    return float(60 / cycle) if steady and alike.mean() > 0.85 else 0.0


def fast_rates(leads: Signals) -> np.ndarray:
    """Look for a fast, steady heart in a few excerpts; return the bpm of each, or zero."""
    if leads.duration < 1:
        return np.zeros(1)
    size = min(leads.columns_in(_PROBE_SECONDS), leads.n_columns)
    count = int(np.clip(leads.duration / (2 * _PROBE_SECONDS), 1, _MOST_PROBES))
    starts = ((np.arange(count) + 0.5) / count * (leads.n_columns - size)).astype(int)
    probes = [cut(leads, start, start + size) for start in starts]
    return np.array([max(_steady_rate(probe, bpm) for bpm in _PROBE_RANGES) for probe in probes])


def range_around(rate: float) -> tuple[float, float]:
    """Return the range of a heart that usually beats at this rate."""
    return _RANGE_AROUND[0] * rate, _RANGE_AROUND[1] * rate


def range_of_rates(rates: np.ndarray) -> tuple[float, float]:
    """Choose the range from ``fast_rates``. A spell of tachycardia leaves it human."""
    fast = rates[rates > 0]
    if 2 * len(fast) < len(rates):
        return HUMAN_BPM
    low, high = range_around(float(np.median(fast)))
    # Past a human's highest rate the clock is slowed, which a rabbit's narrow QRS needs too.
    return low, max(high, 1.1 * HUMAN_BPM[1])
