"""Block-online JADE."""

import copy
import warnings
from dataclasses import asdict
from typing import Any, Self

import mne
import numpy as np

from .._logging import honours_verbose
from .._mne_private import buffer_of, event_rate
from ..recording._channels import choose_channels, likely_dependencies, picks_by_name
from ..recording._principal import PrincipalComponents, require_channels
from ..recording._reading import Recording, epoch_origins, good_spans, require_recording
from ..recording._signals import Signals
from ..solvers._following import follow, other_centre
from ..solvers._jade import require_few_components
from ..solvers._online import WHITENINGS, Estimate, Tracker
from ..solvers._result import Solution, require_option, require_positive
from ._base import BaseICA, fit_kind, require_fitted
from ._jade import JADE
from ._live import LiveJADE

_FROZEN_SECONDS = 0.2
_LONGEST_WINDOW, _MOST_BLOCKS = 86400.0, 10_000  # every block of a window is held in memory


class OnlineJADE(BaseICA):
    """Track sources whose mixing changes, block by block.

    Components keep their order and sign. ``get_sources`` and ``apply`` follow the mixing
    through time, which they read from ``first_samp`` and from the events of Epochs. MNE's
    matrices, the topographies and an Evoked use the latest block.

    Parameters
    ----------
    n_components : int | float | None
        How many principal components of the first window to keep, at most 40, or what share
        of the variance. By default the rank of that window.
    window : float
        The seconds of data behind each estimate: at most a day, and at most 10,000 steps.
    step : float
        The length of a block, in seconds.
    whitening : "recursive" | "exact"
        Sample by sample as published, or exactly for each window.
    memory : float
        The time constant of the recursive centring and whitening, in seconds.
    fixed_patterns : bool
        Hold each component's topography at a fixed norm, so that a source keeps its own changes in
        amplitude. False is the method as published, which normalises them away.
    rng, random_state : int | None
        Accepted as in MNE. The method draws no random numbers.
    verbose : bool | str | int | None
        MNE's log level for ``fit``.

    Attributes
    ----------
    times_ : array
        The middle of each window, in seconds from the first sample that was fitted on.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.changing_mixture(30).raw
    >>> ica = sk.OnlineJADE(verbose=False).fit(raw)
    >>> ica.times_[:3].round()
    array([4., 5., 6.])
    """

    _method = "online-jade"
    _precision = "exact"
    fixed_patterns = True  # also for an ICA that was pickled without it

    def __init__(
        self,
        n_components: float | None = None,
        *,
        window: float = 8.0,
        step: float = 1.0,
        whitening: str = "recursive",
        memory: float = 13.0,
        fixed_patterns: bool = True,
        rng: Any = None,
        random_state: Any = None,
        verbose: Any = None,
    ) -> None:
        super().__init__(n_components, 1000, rng, random_state, verbose)
        require_few_components(n_components)
        require_option("whitening", whitening, WHITENINGS)
        require_positive(window=window, step=step, memory=memory)
        if step > window:
            raise ValueError(f"step ({step} s) is longer than window ({window} s). Shorten it.")
        if window > min(_LONGEST_WINDOW, _MOST_BLOCKS * step):
            raise ValueError(
                f"window ({window:g} s) must be at most a day and at most {_MOST_BLOCKS} steps. "
                "Shorten it, lengthen step, or use JADE for a fixed mixing."
            )
        self.fixed_patterns = bool(fixed_patterns)
        self.window, self.step, self.whitening, self.memory = window, step, whitening, memory
        self._tracker: Tracker | None = None
        self._track: list[Estimate] = []
        # Seconds on the recording's clock: where it began, and when the next sample is due.
        self._origin = self._next = 0.0
        self._decim = 1

    @property
    def times_(self) -> np.ndarray:
        """The middle of each window."""
        return np.array([estimate.time for estimate in self._track]) - self._origin

    def _new_tracker(self, info: mne.Info, sfreq: float) -> Tracker:
        require_channels(info["ch_names"])
        block = max(2, round(self.step * sfreq))
        n_blocks = round(self.window / self.step)
        if block * n_blocks < 5 * info["nchan"]:
            raise ValueError(
                f"Too few samples: a window holds {block * n_blocks}, and {info['nchan']} "
                f"channels need {5 * info['nchan']}. Lengthen window."
            )
        return Tracker(
            block=block,
            n_blocks=n_blocks,
            rate=min(1 / (self.memory * sfreq), 0.5),
            frozen=min(max(4, round(_FROZEN_SECONDS * sfreq)), block - 1),
            exact=self.whitening == "exact",
            n_components=self.n_components,
            groups=np.array(info.get_channel_types()),
            dependencies=likely_dependencies(info),
            fixed_patterns=self.fixed_patterns,
        )

    def _show(self, ica: BaseICA, info: mne.Info, kind: str, estimate: Estimate) -> None:
        """Store one estimate in ``ica`` as MNE's fixed matrices."""
        tracker = self._tracker
        n = len(estimate.mean)
        assert tracker is not None
        mean = tracker.axes[:n].T @ (np.sqrt(tracker.variances[:n]) * estimate.mean)
        nothing = Signals.whole(np.empty((n, 0)), info["sfreq"])
        white = PrincipalComponents(
            nothing, info, tracker.scale, mean, tracker.axes, tracker.variances
        )
        choices = copy.deepcopy((self.exclude, self.labels_))
        reject = getattr(self, "reject_", None)
        ica._adopt(kind, white, Solution(estimate.unmixing, len(self._track), True))
        ica.n_samples_ = tracker.n_learned * tracker.block
        ica.reject_, (ica.exclude, ica.labels_) = reject, choices

    def _fit_signals(
        self, inst: Recording, picks: np.ndarray, signals: Signals, offset: np.ndarray
    ) -> None:
        info = mne.pick_info(inst.info, picks, verbose="error")
        is_raw = isinstance(inst, mne.io.BaseRaw)
        times = signals.exact_samples(np.arange(signals.n_columns))
        times = times / (info["sfreq"] if is_raw else event_rate(inst))
        data = signals.data
        if np.any(np.diff(times) <= 0):
            # Overlapping epochs hold some samples twice.
            times, first = np.unique(times, return_index=True)
            data = data[:, first]
        tracker = self._new_tracker(info, signals.sfreq)
        track = tracker.valid(tracker.push(data, times))
        if not track:
            raise ValueError(
                f"Too few samples: OnlineJADE needs one window of {self.window:g} s that is not "
                f"flat or saturated, and there are {len(times) / signals.sfreq:.1f} s in all. "
                "Shorten window, or use JADE."
            )
        if tracker.n_skipped > tracker.n_learned:
            warnings.warn(
                "Most blocks were flat or saturated in some channel, and the mixing was not "
                "tracked there. Mark that channel as bad.",
                RuntimeWarning,
                stacklevel=3,
            )
        self._tracker = tracker
        self._track = track
        self.exclude = []
        self.labels_ = {}
        self._origin = inst.first_time if is_raw else 0.0
        self._next = times[-1] + 1 / info["sfreq"]
        self._decim = round(info["sfreq"] / signals.sfreq)
        self._show(self, info, fit_kind(inst), track[-1])
        self.n_samples_ = len(times)

    @honours_verbose
    def partial_fit(self, raw: mne.io.BaseRaw, picks: Any = None, *, verbose: Any = None) -> Self:
        """Continue the fit with the next chunk of a recording.

        Chunks of any size give the same result as one :meth:`fit`. The ICA counts as fitted
        once a whole window has arrived. Bad spans and NaN samples are skipped.

        Parameters
        ----------
        raw : mne.io.Raw
            The chunk. It follows on from the last, unless its ``first_samp`` is later.
        picks : str | list | slice | None
            As in :meth:`fit`; used for the first chunk only.
        verbose : bool | str | int | None
            MNE's log level.

        Returns
        -------
        self : OnlineJADE
            This ICA. ``exclude`` and ``labels_`` are kept.
        """
        require_recording(raw, raw_only=True)
        sfreq = raw.info["sfreq"]
        if self._tracker is None:
            info = mne.pick_info(raw.info, choose_channels(raw.info, picks), verbose="error")
            self._tracker = self._new_tracker(info, sfreq)
            self.info = info
            self._origin = raw.first_time
            self._next = raw.first_time
        require_rate(self.info, sfreq)
        picks = picks_by_name(raw.info, self.info["ch_names"])
        first = max(raw.first_samp, round(self._next * sfreq))
        learned = len(self._track)
        for start, stop in good_spans(raw, picks):
            start += -(first + start - round(self._origin * sfreq)) % self._decim
            if start < stop:
                times = np.arange(first + start, first + stop, self._decim) / sfreq
                data = raw.get_data(picks, start, stop)[:, :: self._decim]
                self._track += self._tracker.push(data, times)
        self._next = (first + raw.n_times) / sfreq
        if len(self._track) > learned:
            valid = self._tracker.valid(self._track)
            if valid is not self._track:
                self._track = valid
                self.exclude = []
                self.labels_ = {}
            with mne.use_log_level("warning"):
                self._show(self, self.info, "raw", self._track[-1])
        return self

    def to_ica(self, time: float | None = None) -> JADE:
        """Return a fixed snapshot.

        Parameters
        ----------
        time : float | None
            Seconds from the start of the fitted recording; by default the latest block.

        Returns
        -------
        ica : JADE
            The window centred nearest to that time, with ``exclude`` and ``labels_``.
        """
        require_fitted(self)
        if time is not None and not 0 <= time < np.inf:
            raise ValueError(f"time must be seconds from the start, or None, got {time!r}.")
        index = -1 if time is None else int(np.abs(self.times_ - time).argmin())
        snapshot = JADE(self.n_components)
        self._show(snapshot, self.info, self.current_fit, self._track[index])
        return snapshot

    def live(
        self, info: mne.Info | None = None, *, picks: Any = None, output: str = "cleaned"
    ) -> LiveJADE:
        """Return a causal processor of arrays, which is also an mne-lsl callback.

        It starts from a copy of this ICA's state, fitted or not, and from its ``exclude``.

        Parameters
        ----------
        info : mne.Info | None
            The channels of the arrays to come. By default those of the fit or, as a
            callback, those of the stream.
        picks : str | list | slice | None
            As in :meth:`fit`; used only if this ICA has seen no data.
        output : "cleaned" | "sources"
            What to return.

        Returns
        -------
        live : LiveJADE
            The processor.
        """
        require_option("output", output, ("cleaned", "sources"))
        tracker, fitted_on = copy.deepcopy((self._tracker, self.info))
        if self._decim > 1:
            raise ValueError("The live mode does not support decimation. Fit without decim.")

        def connect(stream: mne.Info | None) -> tuple[Tracker, np.ndarray, int]:
            stream = fitted_on if stream is None else stream
            if stream is None:
                raise ValueError("The channels are unknown. Pass info to live(), or fit first.")
            if tracker is None:
                chosen = choose_channels(stream, picks)
                fresh = self._new_tracker(mne.pick_info(stream, chosen), stream["sfreq"])
                return fresh, chosen, stream["nchan"]
            require_rate(fitted_on, stream["sfreq"])
            return tracker, picks_by_name(stream, fitted_on["ch_names"]), stream["nchan"]

        return LiveJADE(connect, info, self._track[-1:], list(self.exclude), output)

    def _followed(
        self, inst: Any, start: int, stop: int, dropped: np.ndarray | None = None
    ) -> np.ndarray:
        """Run :func:`follow` on a Raw, or on each epoch at its own time."""
        data = self._samples(inst, start, stop)
        sfreq = inst.info["sfreq"]
        assert self._tracker is not None
        with np.errstate(invalid="ignore"):
            white = self._tracker.reduction @ data
        if white.ndim == 2:
            times = np.arange(inst.first_samp + start, inst.first_samp + stop)[None] / sfreq
        else:
            times = epoch_origins(inst)[0][:, None] / event_rate(inst) + np.arange(stop) / sfreq
        pieces = white.reshape(len(times), self.n_components_, -1)
        higher = inst.info["highpass"] > self.info["highpass"] + 1e-4
        if higher or getattr(inst, "baseline", None) is not None:
            centre: np.ndarray | None = np.zeros(self.n_components_)
        else:
            centre = other_centre(pieces, times, self._track)
        out = [follow(x, at, self._track, dropped, centre) for x, at in zip(pieces, times)]
        return np.reshape(out, white.shape)

    def _unmix(self, inst: Any, start: int, stop: int) -> np.ndarray:
        if isinstance(inst, mne.Evoked):
            return super()._unmix(inst, start, stop)
        if isinstance(inst, mne.BaseEpochs):
            inst.drop_bad(verbose="error")
        return self._followed(inst, start, stop)

    def _note_conditions(self, inst: Recording) -> None:
        """Keep none: time-varying filters cannot be adapted to changed data, so ``apply`` warns."""

    def _subtract(
        self, inst: Any, dropped: np.ndarray, n_pca: int, start: int, stop: int, only: bool
    ) -> None:
        if isinstance(inst, mne.Evoked) or not len(dropped):
            return super()._subtract(inst, dropped, n_pca, start, stop, only)
        assert self._tracker is not None
        part = np.nan_to_num(self._followed(inst, start, stop, dropped), posinf=0, neginf=0)
        picks = picks_by_name(inst.info, self.ch_names)
        buffer_of(inst)[..., picks, start:stop] -= self._tracker.expansion @ part
        super()._subtract(inst, dropped[:0], n_pca, start, stop, only)

    def _state(self) -> dict[str, Any]:
        assert self._tracker is not None
        track = dict(zip(Estimate._fields, map(np.array, zip(*self._track))))
        clock = {"origin": self._origin, "next": self._next, "decim": self._decim}
        return {"tracker": asdict(self._tracker), "track": track, **clock}

    def _restore(self, state: dict[str, Any]) -> None:
        self._tracker = Tracker(**state["tracker"])
        self._track = list(map(Estimate, *(state["track"][name] for name in Estimate._fields)))
        self._origin, self._next, self._decim = state["origin"], state["next"], state["decim"]


def require_rate(fitted_on: mne.Info, sfreq: float) -> None:
    """Refuse to go on at another sampling rate."""
    if not np.isclose(sfreq, fitted_on["sfreq"]):
        raise ValueError(
            f"The sampling rate is {sfreq:g} Hz, but the earlier data had "
            f"{fitted_on['sfreq']:g} Hz. Resample, or start a new OnlineJADE."
        )
