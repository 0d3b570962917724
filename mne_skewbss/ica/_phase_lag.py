"""FFDIAG at a time-varying lag."""

import warnings
from typing import Any, Self

import numpy as np

from .._wording import tell
from ..recording._channels import picks_by_name
from ..recording._filtered import FILTERED_RATE, band_passed
from ..recording._prepared import PreparedRecording
from ..recording._principal import PrincipalComponents
from ..recording._reading import Recording
from ..recording._signals import Signals
from ..solvers._arrays import autocorrelation, skewed_upward, thinned, unit
from ..solvers._ffdiag import ffdiag
from ..solvers._phase import PHASES, lagged_covariance, phase_pairs
from ..solvers._result import Solution, require_option, require_positive
from ..solvers._whitening import mean_and_covariance
from ..sources.heart._lead import lead_beats, lead_findings, reference_beats
from ..sources.heart._locking import QRS_HALF
from ..sources.heart._qrs import detect_beats
from ..sources.heart._trains import blind_beats
from ._base import BaseICA

_FEWEST_PAIRED_CYCLES = 3
_LEAST_PERIODICITY = 0.1
_MOST_LAGS = 1000  # each takes a pass over the data


def _given_beats(beats: Any) -> np.ndarray:
    events = np.asarray(beats)
    if events.ndim != 2 or events.shape[1] != 3 or events.dtype.kind not in "iu":
        raise ValueError(
            f"beats must be MNE events: integers of shape (n, 3), first_samp included, as "
            f"find_beats returns them. Got {events.dtype} of shape {events.shape}."
        )
    return events[:, 0]


def _find_beats(inst: Recording, white: PrincipalComponents) -> np.ndarray:
    """Return samples: from the leads, from an ECG channel, or from a separated source."""
    signals = white.signals
    recording = PreparedRecording(inst, picks_by_name(inst.info, white.info["ch_names"]))
    if recording.on_scalp:
        tell(lead_findings(recording), stacklevel=2)
        lead = reference_beats(recording)
        if lead and len(lead.samples):
            return lead.samples
        filtered = band_passed(signals.reduced(FILTERED_RATE))
        beats = filtered.to_samples(blind_beats(filtered))
    else:
        beats = lead_beats(recording)
    if len(beats):
        return beats
    return signals.to_samples(detect_beats(signals))


class PhaseLagICA(BaseICA):
    """Separate the sources that repeat with the heartbeat, even in an irregular rhythm.

    FFDIAG jointly diagonalises the covariance and the covariance between samples at the
    same cardiac phase of successive beats. The most beat-periodic component comes first.

    Parameters
    ----------
    n_components : int | float | None
        How many principal components to keep, or what share of the variance. By default
        the rank of the data.
    phase : "two-stage" | "one-stage"
        See :func:`mne_skewbss.solvers.cardiac_phase`.
    fixed_span : float
        The length of the first stage, in seconds.
    n_lags : int
        Use lags of one beat up to this many, which is at most 1000.
    match_shapes : bool
        Pair beats of similar shape, so that bigeminy does not cancel the lagged covariance. As
        published, neighbours are paired.
    highpass : float | None
        Estimate the covariances above this frequency and without mains hum, since drift and
        hum also repeat from beat to beat. As published, there is no filter.
    max_iter : int | "auto"
        The maximum number of iterations; ``"auto"`` is the default number.
    tol : float
        The tolerance of the iteration.
    rng, random_state : int | None
        Accepted as in MNE. The method draws no random numbers.
    verbose : bool | str | int | None
        MNE's log level for ``fit``.

    Attributes
    ----------
    periodicity_ : array, shape (n_components,)
        Each component's correlation with itself a beat later.
    beats_ : array of int
        The sample of each beat that the fit used, ``first_samp`` included.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.ecg_in_noise().raw
    >>> ica = sk.PhaseLagICA(verbose=False).fit(raw)
    >>> (ica.periodicity_ > 0.8).tolist()
    [True, False]
    """

    _method = "phase-lag"
    _stored = ("periodicity_", "beats_")

    def __init__(
        self,
        n_components: float | None = None,
        *,
        phase: str = "two-stage",
        fixed_span: float = 0.35,
        n_lags: int = 1,
        match_shapes: bool = True,
        highpass: float | None = 0.7,
        max_iter: int | str = 1000,
        tol: float = 1e-6,
        rng: Any = None,
        random_state: Any = None,
        verbose: Any = None,
    ) -> None:
        super().__init__(n_components, max_iter, rng, random_state, verbose)
        require_option("phase", phase, PHASES)
        require_positive(fixed_span=fixed_span, n_lags=n_lags, tol=tol)
        if not 1 <= n_lags <= _MOST_LAGS:
            raise ValueError(
                f"n_lags must be from 1 to {_MOST_LAGS}, got {n_lags!r}. A few suffice."
            )
        if highpass is not None:
            require_positive(highpass=highpass)
        self.phase = phase
        self.fixed_span = fixed_span
        self.n_lags = int(n_lags)
        self.match_shapes, self.highpass, self.tol = match_shapes, highpass, tol

    def fit(
        self, inst: Recording, *args: Any, beats: np.ndarray | None = None, **kwargs: Any
    ) -> Self:
        """Fit the decomposition.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs
            The data. Epochs must be long enough to hold three beats.
        *args, **kwargs
            ``picks`` and the other arguments of :meth:`SkewICA.fit`.
        beats : array, shape (n_beats, 3) | None
            MNE events. By default they are found in the ECG channels or, if none is usable, in the
            picked channels.

        Returns
        -------
        self : PhaseLagICA
            The fitted ICA.
        """
        self._given = None if beats is None else _given_beats(beats)
        try:
            return super().fit(inst, *args, **kwargs)
        finally:
            del self._given

    def _pairs(self, signals: Signals, beats: np.ndarray, lag: int) -> np.ndarray:
        """Pair samples within each segment."""
        half = signals.columns_in(QRS_HALF)
        pairs = [np.empty((2, 0), int)]
        options: dict[str, Any] = {"phase": self.phase, "fixed_span": self.fixed_span, "lag": lag}
        for span in signals.spans():
            own = beats[slice(*np.searchsorted(beats, [span.start, span.stop]))]
            if self.match_shapes and len(own):
                around = (own[:, None] + np.arange(-half, half + 1)).clip(span.start, span.stop - 1)
                options["shapes"] = signals.data[0, around]
            pairs.append(phase_pairs(own, signals.sfreq, **options))
        return np.hstack(pairs)

    def _solve(self, inst: Recording, white: PrincipalComponents) -> Solution:
        signals = white.signals
        samples = _find_beats(inst, white) if self._given is None else self._given
        beats = np.unique(signals.to_columns(samples))
        runs_of_beats = np.bincount(signals.segment_of(beats), minlength=1)
        if np.sum((runs_of_beats - 1 - self.n_lags).clip(0)) < _FEWEST_PAIRED_CYCLES:
            raise ValueError(
                f"Too few beats: {len(beats)} lie in the good data, at most {runs_of_beats.max()} "
                f"in a row. At least {self.n_lags + 1 + _FEWEST_PAIRED_CYCLES} are needed, and "
                f"{self.n_lags + 2} in a row. Use more data or longer epochs, add an ECG "
                "channel, or pass beats."
            )
        if self.highpass is not None:
            signals = signals.filtered(self.highpass, None, mains=True)
        half = signals.columns_in(QRS_HALF)
        waves = signals.windows(thinned(beats, 200), half, half).reshape(len(signals.data), -1)
        # By power, not by the average, in which beats of opposite shape would cancel.
        qrs = np.linalg.eigh(waves @ waves.T)[1][:, -1]
        lead = signals.mixed(qrs)
        pairs = [self._pairs(lead, beats, lag + 1) for lag in range(self.n_lags)]
        lagged = [lagged_covariance(signals.data, lag) for lag in pairs]
        matrices = np.array([mean_and_covariance(signals.data)[1], *lagged])
        root = np.linalg.inv(np.linalg.cholesky(matrices[0] + 1e-9 * np.eye(len(qrs))))
        # From the identity, dozens of nearly equal periodicities take very long to settle.
        start = np.linalg.eigh(root @ np.mean(lagged, 0) @ root.T)[1].T @ root
        solution = ffdiag(matrices, init=start, max_iter=self.max_iter, tol=self.tol)
        rows = unit(solution.unmixing)
        periodicity = np.sum(rows @ matrices[1] * rows, 1) / np.sum(rows @ matrices[0] * rows, 1)
        order = np.argsort(-periodicity)
        rows = rows[order]
        periodicity = periodicity[order].clip(-1, 1)
        _warn_if_unsupported(periodicity, signals.mixed(rows[0]).data[0], pairs[0].shape[1])
        self.periodicity_ = periodicity
        self.beats_ = np.unique(signals.to_samples(beats))
        return solution._replace(unmixing=skewed_upward(rows, signals.data))


def _warn_if_unsupported(periodicity: np.ndarray, best: np.ndarray, n_pairs: int) -> None:
    error = np.sqrt(max(1.0, 2 * np.sum(autocorrelation(best) ** 2) - 1) / n_pairs)
    chance = min(error * (np.sqrt(2 * len(periodicity)) + 2), 0.5)
    if periodicity[0] < max(chance, _LEAST_PERIODICITY):
        problem = f"no component repeats with the beats (periodicity {periodicity[0]:.2f})"
    elif len(periodicity) > 1 and np.ptp(periodicity) < 2 * error * (1 - periodicity[0] ** 2):
        problem = "all components repeat equally well"
    else:
        return
    warnings.warn(
        f"The lagged covariance cannot support this separation: {problem}. Check the beats, "
        "use more data, or try SkewICA.",
        RuntimeWarning,
        stacklevel=2,
    )
