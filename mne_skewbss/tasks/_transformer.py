"""Cleaning as a step of a scikit-learn pipeline."""

from collections.abc import Sequence
from typing import Any, Self

import mne
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .._logging import log_level
from ..ica._base import adapted_to
from ..recording._reading import threads_for
from ._clean import fit_cleaner


def _as_epochs(given: Any, info: mne.Info | None) -> mne.BaseEpochs:
    """Return epochs in memory that share no samples with what was given."""
    if isinstance(given, mne.BaseEpochs):
        return given.copy().load_data()
    if isinstance(given, list | tuple) and given and isinstance(given[0], mne.BaseEpochs):
        return _joined(given)
    if isinstance(given, mne.io.BaseRaw | mne.Evoked):
        raise TypeError(
            f"Cleaner takes Epochs or an array, got {type(given).__name__}. "
            "For a continuous recording, call mne_skewbss.clean."
        )
    if not isinstance(info, mne.Info):
        raise ValueError(
            "An array has no channel names and no sampling rate. Use Cleaner(epochs.info), "
            "or pass the Epochs themselves."
        )
    data = np.asarray(given)
    if data.ndim != 3 or data.shape[1] != info["nchan"]:
        raise ValueError(
            f"Expected shape (n_epochs, {info['nchan']}, n_times), with a row for each channel "
            f"of info, got {data.shape}. Put Cleaner first in the pipeline."
        )
    return mne.EpochsArray(data.copy(), info, proj=False, verbose="error")


def _joined(parts: Sequence[mne.BaseEpochs]) -> mne.BaseEpochs:
    """Join a fold, which scikit-learn hands over as a list of single epochs."""
    samples = np.concatenate([part.events[:, 0] for part in parts])
    # A fold that is drawn with replacement repeats events, which MNE refuses.
    repeats = len(np.unique(samples)) < len(samples)
    return mne.concatenate_epochs(list(parts), add_offset=repeats, verbose="error")


class Cleaner(TransformerMixin, BaseEstimator):
    """Remove artefacts from epochs inside a scikit-learn pipeline.

    ``fit`` runs :func:`clean` on the training epochs alone, and ``transform`` applies that
    ICA, so cross-validation learns nothing from its test folds. Each epoch is cleaned on its
    own, so test trials do not affect each other. Both take
    :class:`mne.Epochs`, or an array of shape (n_epochs, n_channels, n_times). The result is
    always such an array, as from the transformers of :mod:`mne.decoding`.

    Parameters
    ----------
    info : mne.Info | None
        The channels and the sampling rate of arrays. It is not needed for Epochs.
    artifacts : str | sequence of str
        What to remove, as in :func:`clean`.
    targeted : bool
        Whether to subtract only the artefact waveforms, instead of whole components. A
        decoder may then still detect which epochs had a blink; see :doc:`/bci`.
    picks : str | list | slice | None
        The channels to clean; by default the good EEG and MEG channels. The others pass
        through unchanged.
    n_components : int | float | None
        As in :func:`clean`.
    n_skewed : int | "auto"
        As in :func:`clean`.
    rng : int | numpy.random.Generator | None
        The seed.
    random_state : int | numpy.random.RandomState | None
        The seed under scikit-learn's name. If given, it replaces ``rng``.
    verbose : bool | str | int | None
        MNE's log level.

    Attributes
    ----------
    ica_ : mne.preprocessing.ICA
        The ICA of the training epochs, with ``labels_`` and ``exclude`` set.
    info_ : mne.Info
        The channels of the training epochs.

    Examples
    --------
    >>> import mne
    >>> import mne_skewbss as sk
    >>> raw = sk.simulation.eeg(n_channels=19).raw
    >>> epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True)
    >>> cleaner = sk.Cleaner().fit(epochs[:24])
    >>> cleaner.ica_.exclude
    [0]
    >>> cleaner.transform(epochs[24:]).shape
    (6, 19, 500)
    """

    def __init__(
        self,
        info: mne.Info | None = None,
        *,
        artifacts: Sequence[str] = ("eog", "ecg"),
        targeted: bool = False,
        picks: Any = None,
        n_components: float | None = None,
        n_skewed: int | str = 0,
        rng: Any = 0,
        random_state: Any = None,
        verbose: Any = None,
    ) -> None:
        self.info, self.artifacts, self.targeted, self.picks = info, artifacts, targeted, picks
        self.n_components, self.n_skewed = n_components, n_skewed
        self.rng, self.random_state, self.verbose = rng, random_state, verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the artefacts of the training epochs.

        Parameters
        ----------
        X : mne.Epochs | array, shape (n_epochs, n_channels, n_times)
            The training epochs. They are not modified.
        y : array | None
            Not used.

        Returns
        -------
        self : Cleaner
            The fitted transformer.
        """
        with log_level(self.verbose):
            epochs = _as_epochs(X, self.info)
        with log_level(self.verbose), threads_for(epochs):
            self.ica_, _ = fit_cleaner(
                epochs,
                artifacts=self.artifacts,
                picks=self.picks,
                n_components=self.n_components,
                n_skewed=self.n_skewed,
                rng=self.rng if self.random_state is None else self.random_state,
                targeted=self.targeted,
            )
        self.info_ = epochs.info
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Remove the artefacts that the fit found.

        Parameters
        ----------
        X : mne.Epochs | array, shape (n_epochs, n_channels, n_times)
            Epochs with the channels of the fit. They are not modified.

        Returns
        -------
        cleaned : array, shape (n_epochs, n_channels, n_times)
            Every channel of ``X``. Baselined Epochs are baselined again.
        """
        check_is_fitted(self)
        with log_level(self.verbose):
            epochs = _as_epochs(X, self.info_)
            # The steps that follow know a channel only by its row.
            if epochs.ch_names != self.info_["ch_names"]:
                raise ValueError(
                    "These epochs have other channels than those of the fit, or another order. "
                    "Call epochs.reorder_channels(cleaner.info_['ch_names']) first."
                )
            if self.ica_.exclude:
                # What one trial holds must not decide how another is cleaned.
                ica = adapted_to(self.ica_, epochs, warn=True, by_samples=False)
                ica.apply(epochs, on_baseline="reapply")
            return epochs.get_data(copy=False)
