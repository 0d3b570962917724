"""The base class: channels, segments, whitening and MNE's attributes."""

import copy
import inspect
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any, ClassVar, Self

import mne
import numpy as np
from mne.utils import check_fname, logger

from .._atomic import replacing
from .._findings import Finding
from .._logging import log_level
from .._mne_private import buffer_of, drop_applied_operators, source_map, write_ica
from .._options import option
from .._wording import sentence
from ..recording._channels import choose_channels, has_brain_channels, picked_info, picks_by_name
from ..recording._principal import PrincipalComponents, principal_components
from ..recording._reading import Recording, read_signals, require_recording, threads_for
from ..recording._signals import Signals
from ..solvers._result import Solution
from ..solvers._whitening import complete_basis
from ..sources._components import Candidate
from ._centre import baseline_is_cropped, lost_its_mean
from ._changes import Change, change_since
from ._conditions import Conditions, conditions_of
from ._format import encode
from ._inspection import InspectedICA, require_fitted
from ._projection import Projection
from ._rejection import rejected_windows

# What max_iter="auto" means to MNE's FastICA.
_MNE_AUTO_ITERATIONS = 1000


def fit_kind(inst: Recording) -> str:
    """Return MNE's word for what an ICA was fitted on."""
    return "raw" if isinstance(inst, mne.io.BaseRaw) else "epochs"


def as_generator(seed: Any) -> np.random.Generator:
    """Take a seed in any of NumPy's forms."""
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**31)
    return np.random.default_rng(seed)


def candidates_of(ica: mne.preprocessing.ICA) -> dict[str, Candidate]:
    """Return what an ICA of any class proposes."""
    return ica._candidates() if isinstance(ica, BaseICA) else {}


def n_extracted(ica: mne.preprocessing.ICA) -> int:
    """Return how many components of any ICA are sources; the others are the remainder."""
    return ica._n_extracted() if isinstance(ica, BaseICA) else int(ica.n_components_)


def adapted_to(ica: mne.preprocessing.ICA, inst: Any, **options: bool) -> mne.preprocessing.ICA:
    """Return an ICA of any class that removes its ``exclude`` rightly from these data."""
    return ica._adapted_to(inst, ica.exclude, **options) if isinstance(ica, BaseICA) else ica


def change_findings(ica: mne.preprocessing.ICA) -> list[Finding]:
    """Return what could not be made right, of an ICA that ``adapted_to`` has returned."""
    change = ica._change if isinstance(ica, BaseICA) else None
    return [] if change is None else change.findings


def removed_map(ica: mne.preprocessing.ICA, dropped: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the filters and the topographies of some components, on the ICA's own channels."""
    filters = source_map(ica)[0][dropped]
    topographies = sensor_topographies(ica)[:, dropped]
    if isinstance(ica, BaseICA) and ica._change is not None:
        filters, topographies, _ = ica._change.carried(filters, topographies)
    return filters[:, : len(ica.ch_names)], topographies[: len(ica.ch_names)]


def projection_of(ica: "BaseICA", raw: mne.io.BaseRaw) -> Projection:
    """Return what ``apply`` takes from a Raw, of an ICA that ``adapted_to`` has returned."""
    if lost_its_mean(ica, raw):
        ica = ica._without_mean()
    return ica._projection(raw.info, np.unique(ica.exclude).astype(int), ica._n_pca(None))


def sensor_topographies(ica: mne.preprocessing.ICA) -> np.ndarray:
    """Return each component's weight on each channel, in the channels' own units."""
    if ica.pre_whitener_.shape[1] == 1:
        return ica.pre_whitener_ * ica.get_components()
    return np.linalg.pinv(ica.pre_whitener_, rcond=1e-14) @ ica.get_components()


def _require_more_samples_than_channels(inst: Recording, n_channels: int) -> None:
    """Refuse a transposed array before MNE spends minutes on its thousands of channels."""
    n_epochs = 1 if isinstance(inst, mne.io.BaseRaw) else len(inst.events)
    n_samples = n_epochs * len(inst.times)
    if 0 < n_samples < n_channels:
        raise ValueError(
            f"Too few samples: {n_samples}, for {n_channels} channels. If the array was "
            "transposed, pass it with a row for each channel; otherwise use more data."
        )


class BaseICA(InspectedICA):
    """What our ICA classes share. A subclass sets ``_method`` and writes ``_solve``."""

    _method: ClassVar[str]
    # Fitted attributes beyond MNE's, which ``save`` keeps.
    _stored: ClassVar[tuple[str, ...]] = ()
    _enough_leads: ClassVar[int | None] = None
    _precision: ClassVar[str] = "auto"
    _verbose: Any = None
    # None for ECG leads, a tracking ICA and files that have no such record.
    _conditions: Conditions | None = None
    # Set on the twin that is applied to one recording, once the two have been compared.
    _change: Change | None = None
    _is_adapted = False

    def __init__(
        self,
        n_components: float | None,
        max_iter: int | str,
        rng: Any = None,
        random_state: Any = None,
        verbose: Any = None,
    ) -> None:
        if rng is not None and random_state is not None:
            raise TypeError("Give rng or random_state, not both.")
        whole = isinstance(n_components, int | np.integer) and n_components >= 1
        share = isinstance(n_components, float) and 0 < n_components < 1
        if not (n_components is None or whole or share):
            raise ValueError(
                f"{option('n_components')} must be None, a whole number from 1, or a share of the "
                f"variance between 0 and 1, got {n_components!r}."
            )
        limit = self._iteration_limit(max_iter)
        # Entering the level now refuses a wrong one before the fit does.
        with log_level(verbose):
            super().__init__(verbose="error")
        self.n_components, self.max_iter, self.method = n_components, limit, self._method
        self.rng, self.random_state, self._verbose = rng, random_state, verbose
        self.fit_params: dict[str, Any] = {}

    def _iteration_limit(self, max_iter: int | str) -> int:
        """Resolve ``max_iter``; ``"auto"`` is the default in the class's signature."""
        if isinstance(max_iter, str) and max_iter == "auto":
            declared = inspect.signature(type(self)).parameters.get("max_iter")
            default = None if declared is None else declared.default
            return default if isinstance(default, int) else _MNE_AUTO_ITERATIONS
        if not (isinstance(max_iter, int | float | np.number) and 1 <= max_iter < np.inf):
            raise ValueError(f"max_iter must be 'auto' or a number above zero, got {max_iter!r}.")
        return int(max_iter)

    def _options(self) -> dict[str, Any]:
        """Return the constructor's arguments as JSON can hold them."""
        options = {}
        for name in inspect.signature(type(self)).parameters:
            # The log level belongs to a program, not to the file that it saves.
            if name == "verbose":
                continue
            value = getattr(self, name)
            if isinstance(value, np.random.Generator | np.random.RandomState):
                value = None
            options[name] = np.asarray(value).tolist()
        return options

    def _candidates(self) -> dict[str, Candidate]:
        """Return the components in which the method has sought one kind, by its label."""
        return {}

    def _n_extracted(self) -> int:
        """Return how many components are sources; those after them only fill up the basis."""
        return int(self.n_components_)

    def fit(
        self,
        inst: Recording,
        picks: Any = None,
        start: float | None = None,
        stop: float | None = None,
        decim: int | None = None,
        reject: dict[str, float] | None = None,
        flat: dict[str, float] | None = None,
        tstep: float = 2.0,
        reject_by_annotation: bool = True,
        verbose: Any = None,
    ) -> Self:
        """Fit the decomposition. The arguments mean what they do in MNE.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs
            The data, preloaded or not. They are left as they are.
        picks : str | list | slice | None
            Channels of any type. By default the good EEG and MEG channels or, where there
            are none, the ECG leads. They are used in the recording's order.
        start, stop : int | float | None
            The part of a Raw to use: floats are seconds, integers samples.
        decim : int | None
            Use every nth sample.
        reject, flat : dict | None
            The largest and smallest peak-to-peak amplitude for each channel type of a Raw.
        tstep : float
            The length in seconds of the windows that ``reject`` and ``flat`` judge.
        reject_by_annotation : bool
            Whether to leave out the spans annotated as bad.
        verbose : bool | str | int | None
            MNE's log level; by default the one given to the class.

        Returns
        -------
        self : ICA
            The fitted ICA. After an error, it is as it was before.
        """
        require_recording(inst)
        if decim is not None and not (isinstance(decim, int | np.integer) and decim >= 1):
            raise ValueError(f"decim must be a whole number from 1, got {decim!r}.")
        is_raw = isinstance(inst, mne.io.BaseRaw)
        if not is_raw and any(value is not None for value in (start, stop, reject, flat)):
            warnings.warn(
                "start, stop, reject and flat are ignored for Epochs. Use crop or drop_bad.",
                RuntimeWarning,
                stacklevel=2,
            )
        with log_level(self._verbose if verbose is None else verbose):
            # Plain MNE applies a saved ICA to the channels in the recording's order.
            picks = np.unique(choose_channels(inst.info, picks, enough_leads=self._enough_leads))
            _require_more_samples_than_channels(inst, len(picks))
            signals, offset = read_signals(
                inst,
                picks,
                start=start,
                stop=stop,
                decim=decim or 1,
                skip_bad=reject_by_annotation,
                precision=self._precision,
            )
            dropped = None
            if is_raw and (reject is not None or flat is not None):
                kinds = inst.get_channel_types(picks)
                good, dropped = rejected_windows(signals, kinds, reject, flat, tstep)
                signals = signals.kept(good, in_place=True)
            self._fit_signals(inst, picks, signals, offset)
            self._note_conditions(inst)
            self.reject_ = reject if is_raw else inst.reject
            self.__dict__.pop("drop_inds_", None)
            if dropped is not None:
                self.drop_inds_ = dropped
        return self

    def _note_conditions(self, inst: Recording) -> None:
        """Keep what ``apply`` compares later data with."""
        self._conditions = None
        if has_brain_channels(self.info) or "emg" in self.info.get_channel_types():
            self._conditions = conditions_of(inst, picks_by_name(inst.info, self.ch_names))

    def _fit_signals(
        self,
        inst: Recording,
        picks: np.ndarray,
        signals: Signals,
        offset: np.ndarray,
    ) -> None:
        """Fit on samples that have been read. It overwrites them."""
        white = principal_components(
            picked_info(inst.info, picks), signals, offset, self.n_components
        )
        self._adopt(fit_kind(inst), white, self._solve(inst, white))

    def _solve(self, inst: Recording, white: PrincipalComponents) -> Solution:
        """Return the directions of the sources that the method finds in whitened data."""
        raise NotImplementedError

    def _adopt(self, kind: str, white: PrincipalComponents, solution: Solution) -> None:
        """Store a solution under the attribute names that MNE expects."""
        variances = white.variances[: solution.unmixing.shape[1]]
        self.info = white.info.copy()
        drop_applied_operators(self.info)
        self.ch_names = self.info["ch_names"]
        self.pre_whitener_ = white.scale[:, None].copy()
        self.pca_mean_, self.pca_components_ = white.mean.copy(), white.axes.copy()
        self.pca_explained_variance_ = white.variances.copy()
        self.unmixing_matrix_ = complete_basis(solution.unmixing, variances) / np.sqrt(variances)
        self.n_components_ = len(variances)
        self.n_iter_ = solution.n_iter
        self.n_samples_ = white.signals.n_columns
        self.reject_ = None
        self.current_fit = kind
        self.fit_params = {k: v for k, v in self._options().items() if v is not None}
        # Earlier choices would now point at other components.
        self.exclude: list[int] = []
        self.labels_: dict[str, list[int]] = {}
        self._adopt_matrices()
        logger.info(f"Fitted {self.n_components_} components on {self.n_samples_} samples.")

    def get_sources(self, inst: Any, *args: Any, **kwargs: Any) -> Any:
        """Return the sources, as :meth:`mne.preprocessing.ICA.get_sources` does."""
        require_fitted(self)
        known = isinstance(inst, Recording | mne.Evoked)
        ica = self._without_mean() if known and lost_its_mean(self, inst) else self
        return super(BaseICA, ica).get_sources(inst, *args, **kwargs)

    def apply(
        self,
        inst: Any,
        include: Any = None,
        exclude: Any = None,
        n_pca_components: Any = None,
        start: Any = None,
        stop: Any = None,
        *,
        on_baseline: str = "warn",
        verbose: Any = None,
    ) -> Any:
        """Remove components in place, as :meth:`mne.preprocessing.ICA.apply` does.

        Channels are matched by name. Samples at which a channel is NaN stay as they are. EEG
        and MEG are compared with the conditions of the fit: a projector, a reference, an
        interpolation, a bad channel, a unit, a band and a rate are allowed for, and any change
        that cannot be gives one warning.

        Parameters
        ----------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            The data, in memory.
        include : list of int | None
            The components to keep; all others are removed.
        exclude : list of int | None
            Components to remove beside those in ``ica.exclude``. One that belongs to the
            remainder gives a warning.
        n_pca_components : int | float | None
            How many principal components to rebuild the data from; by default all.
        start, stop : int | float | None
            The part of a Raw to change: floats are seconds, integers samples.
        on_baseline : "warn" | "raise" | "ignore" | "reapply"
            What to do where the data are baselined.
        verbose : bool | str | int | None
            MNE's log level.

        Returns
        -------
        inst : mne.io.Raw | mne.Epochs | mne.Evoked
            The data that were passed in.
        """
        require_fitted(self)
        if isinstance(inst, Recording) and not inst.preload:
            raise RuntimeError("ica.apply needs the data in memory. Call load_data() first.")
        ica = self
        if isinstance(inst, Recording | mne.Evoked):
            picks_by_name(inst.info, self.ch_names)
            dropped = [*self.exclude, *([] if exclude is None else exclude)]
            if include is None or not np.size(include):
                self._warn_of_remainder(dropped)
            else:
                dropped = np.setdiff1d(np.arange(self.n_components_), include).tolist()
            ica = self._adapted_to(inst, dropped, warn=True)
            if on_baseline == "reapply" and baseline_is_cropped(inst):
                # What is made of baselined channels alone is baselined already.
                ica = ica._without_mean()
                on_baseline = "ignore"
            elif lost_its_mean(self, inst):
                ica = ica._without_mean()
        choices = (include, exclude, n_pca_components, start, stop)
        with threads_for(inst):
            return super(BaseICA, ica).apply(
                inst, *choices, on_baseline=on_baseline, verbose=verbose
            )

    def _without_mean(self) -> Self:
        """Return a twin that takes no mean from the data."""
        twin = copy.copy(self)
        twin.pca_mean_ = np.zeros(len(self.ch_names))
        return twin

    def _change_findings(self, change: Change, dropped: list[int]) -> list[Finding]:
        """Return what cannot be made right after a change, for these components."""
        findings = list(change.findings)
        sources = [index for index in dropped if index < self._n_extracted()]
        if change.causes and sources and change.has_lost(*removed_map(self, sources)):
            findings.append(Finding.concern("source lost", names=sorted(set(change.causes))))
        return findings

    def _findings_without_record(self, info: mne.Info) -> list[Finding]:
        findings = []
        late = (set(info["bads"]) - set(self.info["bads"])) & set(self.ch_names)
        if late:
            findings.append(Finding.concern("late bads", names=sorted(late)))
        if info["custom_ref_applied"] != self.info["custom_ref_applied"] and "eeg" in self:
            findings.append(Finding.concern("new reference"))
        return findings

    def _adapted_to(
        self, inst: Any, dropped: Any, *, warn: bool = False, by_samples: bool = True
    ) -> Self:
        """Return a twin that is carried through whatever has changed since the fit."""
        if self._is_adapted:
            return self
        twin = copy.copy(self)
        twin._is_adapted = True
        dropped = np.intersect1d(dropped, np.arange(self.n_components_)).astype(int).tolist()
        findings = []
        if self._conditions is None:
            findings = self._findings_without_record(inst.info)
        elif dropped:
            twin._change = change_since(self._conditions, self.info, inst, by_samples=by_samples)
            findings = twin._change.findings = self._change_findings(twin._change, dropped)
        if warn and findings:
            warnings.warn(" ".join(map(sentence, findings)), RuntimeWarning, stacklevel=3)
        return twin

    def _warn_of_remainder(self, excluded: list[int]) -> None:
        remainder = range(self._n_extracted(), self.n_components_)
        named = [index for index in remainder if index in excluded]
        if named:
            warnings.warn(
                f"Excluding {named}, of the remainder: the components from {remainder[0]} on only "
                "fill up the basis, and each mixes many sources. To remove one source, fit an ICA "
                f"that extracts it, such as SkewICA with a larger {option('n_skewed')}, or JADE.",
                RuntimeWarning,
                stacklevel=3,
            )

    def _samples(self, inst: Any, start: int, stop: int) -> np.ndarray:
        """Return a copy of the ICA's channels, in the ICA's order."""
        require_fitted(self)
        picks = picks_by_name(inst.info, self.ch_names)
        if isinstance(inst, mne.io.BaseRaw):
            return inst.get_data(picks, start, stop)
        return inst.get_data(picks)

    def _unmix(self, inst: Any, start: int, stop: int) -> np.ndarray:
        data = self._samples(inst, start, stop)
        filters, bias = source_map(self)
        return filters @ data + bias[:, None]

    def _channel_means(self) -> np.ndarray:
        """Return the mean at the fit, in the channels' own units."""
        if self.pre_whitener_.shape[1] == 1:
            return self.pca_mean_ * self.pre_whitener_[:, 0]
        return np.linalg.pinv(self.pre_whitener_, rcond=1e-14) @ self.pca_mean_

    def _removal(self, dropped: Any, n_pca: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return topographies, filters and bias of the dropped components and principal axes."""
        filters, bias = source_map(self)
        axes = self.pca_components_[n_pca:]
        scale = self.pre_whitener_
        return (
            np.hstack([sensor_topographies(self)[:, dropped], scale * axes.T]),
            np.vstack([filters[dropped], axes / scale.T]),
            np.concatenate([bias[dropped], -axes @ self.pca_mean_]),
        )

    def _projection(self, info: mne.Info, dropped: np.ndarray, n_pca: int) -> Projection:
        """Return the same for the channels in hand, through any change since the fit."""
        topographies, filters, bias = self._removal(dropped, n_pca)
        names = self.ch_names
        if self._change is not None and self._change.causes:
            mean = self._channel_means()
            filters, topographies, _ = self._change.carried(filters, topographies)
            bias = -filters @ self._change.matrix @ mean
            names = self._change.names
        return Projection(picks_by_name(info, names), topographies, filters, bias)

    def _subtract(
        self, inst: Any, dropped: np.ndarray, n_pca: int, start: int, stop: int, only: bool
    ) -> None:
        self._projection(inst.info, dropped, n_pca).subtract(buffer_of(inst)[..., start:stop])

    def get_explained_variance_ratio(
        self, inst: Any, *, components: Any = None, ch_type: Any = None
    ) -> dict[str, float]:
        """Return the share of variance that components explain, also for ECG leads."""
        require_fitted(self)
        kinds = np.array(self.get_channel_types())
        if isinstance(inst, Recording) and not inst.preload:
            inst = inst.copy().load_data()
        asked = list(dict.fromkeys(kinds.tolist())) if ch_type is None else np.ravel(ch_type)
        if set(asked) <= {"eeg", "mag", "grad", "planar1", "planar2"}:
            return super().get_explained_variance_ratio(
                inst, components=components, ch_type=list(asked)
            )
        unknown = set(asked) - set(kinds)
        if unknown:
            raise ValueError(f"No {', '.join(unknown)} channel was fitted. Leave ch_type out.")
        chosen = np.arange(self.n_components_) if components is None else np.ravel(components)
        data = self._samples(inst, 0, len(inst.times))
        sources = self._unmix(inst, 0, len(inst.times))[..., chosen, :]
        left = data - sensor_topographies(self)[:, chosen] @ sources
        total, rest = (x.swapaxes(0, -2).reshape(len(kinds), -1).var(1) for x in (data, left))
        return {str(k): 1 - rest[kinds == k].sum() / total[kinds == k].sum() for k in asked}

    def _state(self) -> dict[str, Any]:
        """Return what ``save`` keeps beyond MNE's attributes."""
        state = {name: getattr(self, name) for name in self._stored}
        if self._conditions is not None:
            state["conditions"] = asdict(self._conditions)
        return state

    def _restore(self, state: dict[str, Any]) -> None:
        self.__dict__.update({name: state[name] for name in self._stored})
        if "conditions" in state:
            self._conditions = Conditions(**state["conditions"])

    def save(self, fname: str | Path, *, overwrite: bool = False, verbose: Any = None) -> Self:
        """Save to a file that both MNE and :func:`mne_skewbss.read_ica` open.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``-ica.fif`` or ``_ica.fif``.
        overwrite : bool
            Whether to replace a file that exists.
        verbose : bool | str | int | None
            MNE's log level.

        Returns
        -------
        self : ICA
            This ICA.
        """
        require_fitted(self)
        path = Path(fname).expanduser()
        with log_level(verbose):
            check_fname(path, "ICA", ("-ica.fif", "-ica.fif.gz", "_ica.fif", "_ica.fif.gz"))
            if path.exists() and not overwrite:
                raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
            with replacing(path) as draft:
                write_ica(draft, self, encode(self._method, self._options(), self._state()))
        return self
