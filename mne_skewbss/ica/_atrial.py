"""ica-sks: the atrial activity of an ECG."""

from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne.utils import logger

from .._mne_private import buffer_of
from ..recording._channels import picked_info, picks_by_name
from ..recording._principal import PrincipalComponents, principal_components, require_channels
from ..recording._reading import Recording, good_spans
from ..recording._signals import Signals
from ..solvers._arrays import runs
from ..solvers._filters import zero_phase
from ..solvers._result import Solution, require_option
from ..solvers._sks import CONTRASTS, sks_rotation
from ..solvers._spectra import require_band
from ..sources._components import Candidate
from ..sources.atria._waves import PASS_BAND, atrial_direction, frequency_caveat, spectra_of
from ..sources.heart._qrs import detect_beats
from ._base import BaseICA, fit_kind, sensor_topographies

_RATE, _SEARCH_ROWS = 125.0, 32
# Shorter stretches blur the spectrum beyond the 10% that define concentration.
_SHORTEST_STRETCH, _SHORTEST_TOTAL = 1.9, 4.0
_UNFILTERED_SHARE = 0.1


class AtrialICA(BaseICA):
    """Extract the atrial activity of an ECG. This is not a diagnosis.

    Component 0 is the atrial candidate, and the rest follow by decreasing variance. The fit returns
    a candidate in any rhythm; :func:`label_components` says whether it is atrial. The fit applies
    the published 0.5-30 Hz band itself, and by default takes the ECG leads even where there is EEG
    beside them.

    ``apply(raw, include=[0])`` returns only the atrial activity in every lead: no offset, no
    remainder and, on unfiltered data, nothing outside that band.

    Parameters
    ----------
    n_components : int | float | None
        How many principal components to keep, or what share of the variance. By default
        the rank of the data, which is 8 for the standard 12 leads. The search for the atrial wave
        uses the first 32.
    contrast : "sks" | "eml"
        See :func:`mne_skewbss.solvers.givens_angle`.
    band : tuple of float
        The range of the dominant frequency, in Hz.
    refine : bool
        Refine the result toward the wave that is not locked to the QRS. False is the
        method as published.
    max_iter : int | "auto"
        The maximum number of sweeps.
    rng, random_state : int | None
        Accepted as in MNE. The method draws no random numbers.
    verbose : bool | str | int | None
        MNE's log level during the fit.

    Attributes
    ----------
    dominant_frequency_ : float
        The spectral peak of component 0, in Hz. It is set in any rhythm. It is unreliable where the
        concentration is below 0.15, and the fit then says so in its log.
    spectral_concentration_ : float
        The share of its power within 10% of that peak, from 0 to 1.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.ecg(rhythm="fibrillation").raw
    >>> ica = sk.AtrialICA(verbose=False).fit(raw)
    >>> round(ica.dominant_frequency_)
    6
    """

    _method = "ica-sks"
    _stored = ("dominant_frequency_", "spectral_concentration_")
    _enough_leads = 2

    def __init__(
        self,
        n_components: float | None = None,
        *,
        contrast: str = "sks",
        band: tuple[float, float] = (3, 12),
        refine: bool = True,
        max_iter: int | str = 500,
        rng: Any = None,
        random_state: Any = None,
        verbose: bool | str | int | None = None,
    ) -> None:
        super().__init__(n_components, max_iter, rng, random_state, verbose)
        require_option("contrast", contrast, CONTRASTS)
        require_band(band, np.inf)
        self.contrast, self.band, self.refine = contrast, band, refine

    def _fit_signals(
        self, inst: Recording, picks: np.ndarray, signals: Signals, offset: np.ndarray
    ) -> None:
        require_channels([inst.ch_names[pick] for pick in picks])
        if signals.sfreq <= 2 * PASS_BAND[1]:
            raise ValueError(
                f"The sampling rate of {signals.sfreq:g} Hz is too low for the 0.5-30 Hz band. "
                "It must be above 60 Hz; use the recording before resampling or decim."
            )
        longest = np.diff(signals.bounds).max() / signals.sfreq
        if longest < _SHORTEST_STRETCH or signals.duration < _SHORTEST_TOTAL:
            raise ValueError(
                f"The recording is too short for the spectrum: {signals.duration:.1f} s of good "
                f"samples, in stretches of at most {longest:.1f} s. It needs "
                f"{_SHORTEST_TOTAL:g} s, in stretches of 2 s or more; 10 s is usual."
            )
        mean = offset + signals.data.mean(1, dtype=float)
        n_samples = signals.n_columns
        signals = signals.reduced(_RATE).filtered(*PASS_BAND, mains=True, in_place=True)
        white = principal_components(
            picked_info(inst.info, picks), signals, mean, self.n_components
        )
        solution = self._solve(inst, white)
        self._adopt(fit_kind(inst), replace(white, mean=mean / white.scale), solution)
        self.n_samples_ = n_samples
        caveat = frequency_caveat(self.spectral_concentration_)
        logger.info(
            f"Dominant frequency: {self.dominant_frequency_:.1f} Hz{caveat and f', {caveat}'}"
        )

    def _solve(self, inst: Recording, white: PrincipalComponents) -> Solution:
        signals = white.signals.rows(slice(_SEARCH_ROWS))
        spectra = spectra_of(signals, self.band)
        solution = sks_rotation(signals.data, spectra, self.contrast, self.max_iter, 1e-4)
        direction = solution.unmixing[0]
        if self.refine:
            beats = detect_beats(signals.rows(slice(3)))
            direction = atrial_direction(signals, beats, spectra, self.band, direction)
        self.spectral_concentration_, self.dominant_frequency_ = spectra.concentration(direction)
        direction = np.pad(direction, (0, len(white.signals.data) - len(direction)))
        pattern = white.topographies @ direction
        direction = direction * np.sign(pattern[np.abs(pattern).argmax()])
        return solution._replace(unmixing=direction[None])

    def _n_extracted(self) -> int:
        return 1

    def _candidates(self) -> dict[str, Candidate]:
        return {"atrial": Candidate(0, self.refine)}

    def _subtract(
        self, inst: Any, dropped: np.ndarray, n_pca: int, start: int, stop: int, only: bool
    ) -> None:
        if not only or 0 in dropped or len(dropped) < self.n_components_ - 1:
            return super()._subtract(inst, dropped, n_pca, start, stop, only)
        picks = picks_by_name(inst.info, self.ch_names)
        source = self._unmix(inst, start, stop)[..., :1, :]
        filtered = source.copy()
        is_raw = isinstance(inst, mne.io.BaseRaw)
        spans = good_spans(inst, picks, start, stop) - start if is_raw else [(0, stop)]
        for first, last in spans:
            for row, out in zip(*(x.reshape(-1, x.shape[-1]) for x in (source, filtered))):
                for piece in (slice(*run) for run in runs(np.isfinite(row[first:last])) + first):
                    out[piece] = zero_phase(row[piece], inst.info["sfreq"], *PASS_BAND)
        # Data that are in the band already are not filtered a second time.
        if np.nanmean((source - filtered) ** 2) > _UNFILTERED_SHARE * np.nanmean(source**2):
            source = filtered
        buffer_of(inst)[..., picks, start:stop] = sensor_topographies(self)[:, :1] * source
