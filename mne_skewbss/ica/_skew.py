"""Skewness fixed-point ICA."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._options import option
from ..recording._channels import has_brain_channels, picks_by_name
from ..recording._prepared import PreparedRecording
from ..recording._principal import PrincipalComponents
from ..recording._reading import Recording
from ..recording._signals import Signals
from ..solvers._arrays import skewness, unit
from ..solvers._result import Solution, require_option, require_positive
from ..solvers._skewness import RULES, skewness_ica
from ..solvers._whitening import complete_basis
from ..sources._kinds import artifact_names
from ._artifacts import Extracted, extract_artifacts
from ._base import as_generator, fit_kind
from ._cleaning import CleaningICA

# The third moments grow as the cube of this.
_SEARCH_ROWS = 64


def _can_show_artifacts(signals: Signals) -> bool:
    return signals.sfreq >= 30 and signals.duration >= 2 and len(signals.data) > 1


class SkewICA(CleaningICA):
    """Find skewed sources, such as blinks and heartbeats, with a fixed-point iteration.

    The skewed components come first, most skewed first, signed so that skewness is
    positive. The rest of the basis follows by decreasing variance.

    Parameters
    ----------
    n_components : int | float | None
        How many principal components to keep, or what share of the variance. By default
        the rank of the data. The search for skewed sources uses the first 64.
    n_skewed : int | "auto"
        How many skewed components to extract, those of ``artifacts`` included. ``"auto"``
        stops where skewness is no longer above chance.
    artifacts : sequence of "eog" | "ecg" | "saccade" | "muscle", or "all"
        In EEG and MEG, these sources are first refined on their own events, which removes
        them more fully. ``()`` is the method as published.
    rule : "fixed-point" | "uncentred" | "gradient"
        The update rule; see :func:`mne_skewbss.solvers.skewness_ica`.
    max_iter : int | "auto"
        The maximum number of iterations for each component.
    tol : float
        The tolerance of the iteration.
    rng, random_state : int | numpy.random.Generator | None
        The seed of the starting vectors, under either of MNE's names.
    verbose : bool | str | int | None
        MNE's log level.

    Attributes
    ----------
    n_skewed_ : int
        How many skewed components were found.
    skewness_ : array, shape (n_skewed,)
        Their skewness.
    notes_ : list of str
        From :func:`clean` only: its warnings and remarks.
    verdicts_ : list of namedtuple
        From :func:`clean` only: the label, score and evidence of each extracted component.
    targeted : bool
        Whether ``apply`` subtracts only the artefact waveforms, instead of whole components.

    Examples
    --------
    >>> import mne_skewbss as sk
    >>> ica = sk.SkewICA(rng=0).fit(sk.simulation.eeg().raw)
    >>> ica.n_skewed_
    1
    """

    _method = "skewness"
    _stored = ("n_skewed_", "skewness_")

    def __init__(
        self,
        n_components: float | None = None,
        *,
        n_skewed: int | str = "auto",
        artifacts: Sequence[str] = ("eog", "ecg"),
        rule: str = "fixed-point",
        max_iter: int | str = 500,
        tol: float = 1e-7,
        rng: Any = None,
        random_state: Any = None,
        verbose: Any = None,
    ) -> None:
        super().__init__(n_components, max_iter, rng, random_state, verbose)
        require_option("rule", rule, RULES)
        require_positive(tol=tol)
        if n_skewed != "auto" and not (isinstance(n_skewed, int | np.integer) and n_skewed >= 0):
            raise ValueError(
                f"{option('n_skewed')} must be 'auto' or a whole number, got {n_skewed!r}."
            )
        self.n_skewed = n_skewed
        self.artifacts = artifact_names(artifacts)
        self.rule, self.tol = rule, tol

    def _n_extracted(self) -> int:
        return int(self.n_skewed_)

    def _solve(self, inst: Recording, white: PrincipalComponents) -> Solution:
        picks = picks_by_name(inst.info, white.info["ch_names"])
        rng = as_generator(self.random_state if self.rng is None else self.rng)
        known = Extracted(np.empty((0, len(picks))), np.empty((len(picks), 0)))
        if self.artifacts and has_brain_channels(white.info) and _can_show_artifacts(white.signals):
            recording = PreparedRecording(inst, picks, fitted_on=white)
            filters, topographies = extract_artifacts(recording, self.artifacts, near_misses=False)
            most = None if self.n_skewed == "auto" else int(self.n_skewed)
            known = Extracted(filters[:most], topographies[:, :most])
        return self._completed(white, known, rng)

    def _completed(
        self, white: PrincipalComponents, known: Extracted, rng: np.random.Generator
    ) -> Solution:
        """Go on from the sources that are known, and fill up the basis."""
        data = white.signals.data
        filters = unit(known.filters @ white.topographies)
        topographies = (white.filters @ known.topographies).T
        n = len(data)
        searched = min(len(data), _SEARCH_ROWS)
        wanted: Any = self.n_skewed
        if wanted != "auto" and wanted > searched:
            raise ValueError(
                f"{option('n_skewed')} is {wanted}, but there are only {searched} components to "
                "search. Ask for fewer, or for 'auto'."
            )
        if wanted != "auto":
            wanted = max(0, wanted - len(filters))
        found = Solution(np.empty((0, searched)), 1, True)
        if wanted != 0:
            found = skewness_ica(
                data[:searched],
                wanted,
                rule=self.rule,
                known=topographies[:, :searched],
                max_iter=self.max_iter,
                tol=self.tol,
                rng=rng,
            )
        others = np.pad(found.unmixing, ((0, 0), (0, n - searched)))
        rows = np.vstack([filters, others])
        values = np.array([skewness(row.astype(data.dtype) @ data) for row in rows])
        order = np.argsort(-np.abs(values))
        self.n_skewed_ = len(rows)
        self.skewness_ = np.abs(values)[order]
        # The other filters pass none of the refined topographies, so those stay as they are.
        rest = complete_basis(np.vstack([topographies, others]), white.variances[:n])[len(rows) :]
        rows = (rows * np.where(values < 0, -1, 1)[:, None])[order]
        return found._replace(unmixing=np.vstack([rows, rest]))


def fit_around(
    ica: SkewICA,
    inst: Recording,
    white: PrincipalComponents,
    known: Extracted,
    rng: np.random.Generator,
) -> None:
    """Fit ``ica`` around sources that are extracted already; the conditions are not noted."""
    ica._adopt(fit_kind(inst), white, ica._completed(white, known, rng))
