"""Both heartbeats of a recording from the abdomen."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...recording._prepared import PreparedRecording, once_per_recording
from ...recording._repair import bridged
from ...recording._signals import Signals
from ...solvers._following import follow
from ...solvers._jade import jade
from ...solvers._online import Tracker
from ...solvers._whitening import mean_and_covariance, principal_axes, whiten
from ._credibility import Credibility, credibility, sharpness
from ._maternal import cancel_mother, maternal_beats
from ._trains import FETAL_BAND, FetalTrain, ranked_trains, refined, without_outliers

LOWEST_RATE, SHORTEST_SECONDS = 100.0, 4.0
_RATE, _BAND, _MOST_ROWS = 500.0, (3.0, 100.0), 8
_MOST_LEADS = 32  # a denser array is reduced to its principal components
_CLEAR_BEAT = 3.0  # standard deviations of the background
# Past two minutes the fetus may have moved, so the separation is tracked.
_LONG_SECONDS, _TRACKING_WINDOW, _TRACKING_STEP = 120.0, 30.0, 3.0
_FASTEST_MOTHER = 110.0  # bpm, for a first guess
_PROBE_SECONDS = 120.0  # of a longer ECG, only this much is searched before giving up
# Rounding leaves a derived limb lead this share of its power, at most, outside the plane.
_LIMB_LEADS, _OFF_PLANE = 6, 1e-3


class Pregnancy(NamedTuple):
    """What was found; beats are columns of ``leads``."""

    leads: Signals
    cancelled: Signals  # the leads without the mother
    mother: np.ndarray
    fetus: np.ndarray  # empty without evidence
    quality: float  # the share of the time that clear, steady fetal beats cover

    def bpm(self, beats: np.ndarray) -> float:
        gaps = self.leads.intervals(beats)
        return float(60 / np.median(gaps)) if len(gaps) else np.nan


def _separated(rows: Signals) -> np.ndarray:
    white = whiten(without_outliers(rows.data))[0][:_MOST_ROWS].astype(float)
    if len(white) < 2:
        return white
    if rows.duration > _LONG_SECONDS:
        block = rows.columns_in(_TRACKING_STEP)
        tracker = Tracker(
            block=block,
            n_blocks=round(_TRACKING_WINDOW / _TRACKING_STEP),
            rate=1 / rows.columns_in(_TRACKING_WINDOW),
            frozen=block - 1,
            exact=True,
            n_components=None,
            groups=np.zeros(len(white)),
            dependencies=np.empty((0, len(white))),
        )
        times = np.arange(rows.n_columns) / rows.sfreq
        track = tracker.valid(tracker.push(white, times))
        if track:
            return follow(tracker.reduction @ white, times, track)
    return jade(white, tol=1e-4).unmixing @ white


def _beside(leads: Signals, mother: np.ndarray) -> tuple[Pregnancy, Credibility]:
    """Cancel ``mother``, and find the likeliest other heart."""
    cancelled = cancel_mother(leads, mother)
    rows = cancelled.filtered(*FETAL_BAND, 2)
    candidates = rows.holding(np.vstack([_separated(rows), rows.data[:_MOST_ROWS]]))
    trains = [refined(rows, train, mother) for train in ranked_trains(candidates, mother)[:3]]
    best: FetalTrain = max(trains, key=lambda train: (train.is_own, train.merit))
    clear = best.where_clear()
    quality = best.steadiness * np.mean(clear & (best.heights > _CLEAR_BEAT)) if clear.any() else 0
    found = Pregnancy(leads, cancelled, mother, best.beats[clear], float(quality))
    return found, credibility(leads, cancelled, found.fetus, mother)


def _read_leads(recording: PreparedRecording, most_seconds: float | None) -> Signals:
    """Return the leads that are not flat."""
    leads = recording.read(rate=_RATE, most_seconds=most_seconds, allow_nan=True)
    leads = bridged(leads)
    return leads.rows(np.ptp(leads.data, axis=1) > 0) if leads.n_columns else leads


def _both_hearts(leads: Signals) -> Pregnancy:
    if leads.duration < SHORTEST_SECONDS or not len(leads.data):
        return Pregnancy(leads, leads, np.empty(0, int), np.empty(0, int), 0.0)
    leads = leads.filtered(*_BAND, mains=True, in_place=True)
    if len(leads.data) > _MOST_LEADS:
        axes = principal_axes(mean_and_covariance(leads.data)[1])[0]
        leads = leads.mixed(axes[:_MOST_LEADS])
    found, train = _beside(leads, maternal_beats(leads))
    if (
        train.is_heart
        and found.bpm(found.mother) > max(_FASTEST_MOTHER, found.bpm(found.fetus))
        and sharpness(leads, found.mother) > train.sharpness
    ):
        # The faster heart with the narrower QRS is the fetus's, though it was the louder.
        found, train = _beside(leads, found.fetus)
    return found if train.is_fetal else found._replace(fetus=found.fetus[:0], quality=0.0)


def find_pregnancy(recording: PreparedRecording) -> Pregnancy:
    """Find the mother's beats and the fetus's in unfiltered leads."""
    return _both_hearts(_read_leads(recording, None))


def _is_standard_ecg(leads: Signals) -> bool:
    """Tell whether the leads are at most 15, with six that are mixtures of two: the limb leads."""
    if not _LIMB_LEADS <= len(leads.data) <= 15:
        return False
    covariance = mean_and_covariance(leads.filtered(1.0, 40.0, 2).data)[1]
    sd = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    r = covariance / np.outer(sd, sd)
    for a, b in combinations(range(len(r)), 2):
        apart = 1 - r[a, b] ** 2
        if apart > 10 * _OFF_PLANE:
            in_plane = r[a] ** 2 + (r[b] - r[a, b] * r[a]) ** 2 / apart
            if np.sum(in_plane > 1 - _OFF_PLANE) >= _LIMB_LEADS:
                return True
    return False


@once_per_recording
def pregnancy_in(recording: PreparedRecording) -> Pregnancy | None:
    """Return both hearts, if the channels may be abdominal leads and show a fetus."""
    if not recording.is_ecg or recording.info["sfreq"] < LOWEST_RATE:
        return None
    probe = _read_leads(recording, _PROBE_SECONDS)
    if _is_standard_ecg(probe):
        return None
    found = _both_hearts(probe)
    if not len(found.fetus):
        return None
    whole = _read_leads(recording, None)
    if whole.n_columns > probe.n_columns:
        found = _both_hearts(whole)
    return found if len(found.fetus) else None
