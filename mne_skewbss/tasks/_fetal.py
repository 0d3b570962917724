"""The fetal heartbeat from abdominal leads."""

import warnings
from typing import Any

import mne
import numpy as np

from .._logging import honours_verbose
from .._options import option
from ..recording._channels import choose_channels, picks_of
from ..recording._names import is_fetal_scalp
from ..recording._prepared import PreparedRecording
from ..recording._reading import MISSING, as_events, require_recording
from ..solvers._arrays import leading_direction, runs
from ..solvers._whitening import whiten
from ..sources.fetus._pregnancy import LOWEST_RATE, SHORTEST_SECONDS, Pregnancy, find_pregnancy
from ..sources.fetus._trains import FETAL_BAND, without_outliers

FETAL_CODE = 997


def examine(raw: mne.io.BaseRaw, picks: Any) -> Pregnancy:
    """Check the input, find both hearts, and warn where there is only one."""
    require_recording(raw, raw_only=True)
    sfreq = raw.info["sfreq"]
    if sfreq < LOWEST_RATE:
        raise ValueError(
            f"A sampling rate of {sfreq:g} Hz is too low for the fetal QRS. Use the recording "
            f"at {LOWEST_RATE:g} Hz or more; 250 Hz or more is better."
        )
    if raw.n_times < SHORTEST_SECONDS * sfreq:
        raise ValueError(
            f"The recording is too short: {raw.n_times / sfreq:.1f} s. A fetal rhythm needs at "
            f"least {SHORTEST_SECONDS:g} s."
        )
    if picks is None:
        # Readers give abdominal leads whatever type they default to.
        groups = (picks_of(raw.info, *kinds) for kinds in (["ecg"], ["eeg"], ["bio", "misc"]))
        found = next((group for group in groups if len(group)), np.empty(0, int))
        # A scalp electrode on the fetus is a reference, never an input.
        picks = [pick for pick in found if not is_fetal_scalp(raw.ch_names[pick])] or None
    found_hearts = find_pregnancy(PreparedRecording(raw, choose_channels(raw.info, picks)))
    if not len(found_hearts.fetus):
        warnings.warn(
            "No fetal heartbeat found: apart from the maternal ECG, no series of narrow QRS "
            f"complexes exceeds the noise. Check that {option('picks')} names abdominal leads, and "
            "that they are not flat.",
            RuntimeWarning,
            stacklevel=4,
        )
    return found_hearts


def fetal_signal(raw: mne.io.BaseRaw, found: Pregnancy) -> mne.io.RawArray:
    """Return the mixture of the cancelled leads that shows the fetal QRS best, in volts."""
    rows = found.cancelled
    half = found.leads.columns_in(0.03)
    band = rows.filtered(*FETAL_BAND, 2)
    data, matrix = whiten(without_outliers(band.data))
    average = band.holding(data).locked_mean(found.fetus, half, half)
    wave = rows.mixed(leading_direction(average) @ matrix)
    # Give it the size of the fetal QRS in the lead where that is largest, pointing up.
    own = wave.locked_mean(found.fetus, half, half)[0]
    size = np.abs(rows.locked_mean(found.fetus, half, half)).max() / own[np.abs(own).argmax()]
    first = int(raw.first_samp // rows.step)
    columns = np.round(rows.exact_samples(np.arange(rows.n_columns)) / rows.step - 1e-6) - first
    columns = columns.astype(int)
    out = np.full((1, max(int(raw.n_times // rows.step), columns[-1] + 1)), np.nan)
    out[0, columns] = size * wave.data[0]
    info = mne.create_info(["fetal"], rows.sfreq, "ecg")
    result = mne.io.RawArray(np.nan_to_num(out), info, first, verbose="error")
    result.set_meas_date(raw.info["meas_date"])
    gaps = runs(np.isnan(out[0])) / rows.sfreq
    marks = mne.Annotations(gaps[:, 0], gaps[:, 1] - gaps[:, 0], MISSING)
    marks.append(columns[found.fetus] / rows.sfreq, 0, "fetal")
    return result.set_annotations(marks, emit_warning=False)


@honours_verbose
def find_fetal_beats(raw: mne.io.BaseRaw, picks: Any = None, *, verbose: Any = None) -> np.ndarray:
    """Detect the fetal heartbeats in abdominal leads, without a reference channel.

    The maternal ECG is cancelled, the residual is separated by JADE (online JADE beyond two
    minutes), and the most regular series of peaks from 85 to 215 bpm is refined by a matched
    filter. That series is accepted only if its beats are similar in shape, narrow and not
    time-locked to the maternal beats.

    Parameters
    ----------
    raw : mne.io.Raw
        The leads, unfiltered. NaN samples, mains hum and flat leads are ignored.
    picks : str | list | slice | None
        The leads to use. By default the good ECG channels, or else those typed as EEG, bio
        or misc; never one that is named as a direct or fetal scalp electrode.
    verbose : bool | str | int | None
        The log level, as in MNE.

    Returns
    -------
    events : array, shape (n_beats, 3)
        MNE events with the code 997, ``first_samp`` included. There are none in stretches
        where the signal is lost. If no fetal heartbeat is found, the array is empty and there is a
        warning.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> made = sk.simulation.pregnancy(20)
    >>> events = sk.find_fetal_beats(made.raw)
    >>> sk.metrics.beat_f1(events[:, 0], made.events["fetal"], tolerance=25) > 0.95
    True
    """
    found = examine(raw, picks)
    return as_events(found.leads.to_samples(found.fetus), FETAL_CODE)
