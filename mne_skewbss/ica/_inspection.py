"""MNE's ways to look at an ICA, made to work on every recording that ours take."""

import copy
import re
from typing import Any

import mne
from mne.preprocessing import ICA

from .._logging import log_level
from .._mne_private import HookedICA, documented_like
from ..recording._channels import picks_of
from ._lead_plots import placed, plot_lead_overlay, plot_lead_properties, plot_lead_weights

_OVERLAY_TYPES = {"eeg", "mag", "grad"}


def require_fitted(ica: Any) -> None:
    """Refuse anything but a fitted ICA."""
    if not isinstance(ica, ICA):
        raise TypeError(
            f"Expected an mne.preprocessing.ICA, got {type(ica).__name__}. "
            "Check the order of the arguments."
        )
    if ica.current_fit == "unfitted":
        raise RuntimeError("This ICA is not fitted yet. Call ica.fit(raw) first.")


def _named_as(info: mne.Info, kind: str) -> list[str]:
    """Return the channels that only their names show to be of a kind, unless one has the type."""
    if kind in info.get_channel_types():
        return []
    return [info["ch_names"][index] for index in picks_of(info, kind)]


class InspectedICA(HookedICA):
    """The repr, the ``find_bads_*`` methods and the plots."""

    def _n_extracted(self) -> int:
        """Return how many components are sources; those after them only fill up the basis."""
        raise NotImplementedError

    def _n_remainder(self) -> int:
        return 0 if self.current_fit == "unfitted" else self.n_components_ - self._n_extracted()

    def __repr__(self) -> str:
        text = super().__repr__()
        rest = self._n_remainder()
        if not rest:
            return text
        count = self._n_extracted()
        return text.replace(
            f" {self.n_components_} ICA components",
            f" {count} ICA component{'s' * (count != 1)} and a remainder of {rest}",
        )

    def _repr_html_(self) -> str:
        text = super()._repr_html_()
        rest = self._n_remainder()
        if not rest:
            return text
        count = self._n_extracted()
        return re.sub(
            r"(<th>ICA components</th>\s*<td>)\d+",
            rf"\g<1>{count}</td></tr><tr><th>Remainder</th>"
            f"<td>{rest}, from ICA{count:03d} on: not independent components",
            text,
        )

    @documented_like("find_bads_muscle")
    def find_bads_muscle(self, inst: Any, *args: Any, **kwargs: Any) -> Any:
        require_fitted(self)
        # MNE drops the spectra of excluded sources, and then fails or miscounts the others.
        whole = copy.copy(self)
        whole.exclude = []
        return ICA.find_bads_muscle(whole, inst, *args, **kwargs)

    @documented_like("find_bads_eog")
    def find_bads_eog(self, inst: Any, ch_name: Any = None, *args: Any, **kwargs: Any) -> Any:
        require_fitted(self)
        is_needed = ch_name is None and "eog" not in inst
        if is_needed:
            ch_name = _named_as(inst.info, "eog")
        if is_needed and not ch_name:
            raise RuntimeError(
                "No EOG channel(s) found. Pass a channel near the eyes as ch_name, or read "
                "ica.labels_['eog'] after clean or label_components, which need no such channel."
            )
        return super().find_bads_eog(inst, ch_name, *args, **kwargs)

    @documented_like("find_bads_ecg")
    def find_bads_ecg(self, inst: Any, ch_name: Any = None, *args: Any, **kwargs: Any) -> Any:
        require_fitted(self)
        if ch_name is None and "ecg" not in inst:
            ch_name = next(iter(_named_as(inst.info, "ecg")), None)
            if ch_name is None and "meg" not in inst:
                raise ValueError(
                    "No ECG or MEG channel found. Pass a channel that shows the heartbeat as "
                    "ch_name, or read ica.labels_['ecg'] after clean or label_components, which "
                    "need no such channel."
                )
        return super().find_bads_ecg(inst, ch_name, *args, **kwargs)

    def _on_the_head(self) -> "InspectedICA | None":
        """Return a twin whose channels have positions. A click on its maps edits our exclude."""
        require_fitted(self)
        info = placed(self.info)
        if info is None:
            return None
        twin = copy.copy(self)
        twin.info = info
        return twin

    @documented_like("plot_components")
    def plot_components(self, picks: Any = None, *args: Any, **kwargs: Any) -> Any:
        twin = self._on_the_head()
        if twin is not None:
            return ICA.plot_components(twin, picks, *args, **kwargs)
        return plot_lead_weights(self, picks, kwargs.get("title"), kwargs.get("show", True))

    @documented_like("plot_properties")
    def plot_properties(self, inst: Any, picks: Any = None, *args: Any, **kwargs: Any) -> Any:
        twin = self._on_the_head()
        if twin is not None:
            return ICA.plot_properties(twin, inst, picks, *args, **kwargs)
        return plot_lead_properties(self, inst, picks, kwargs.get("show", True))

    @documented_like("plot_overlay")
    def plot_overlay(
        self,
        inst: Any,
        exclude: Any = None,
        picks: Any = None,
        start: Any = None,
        stop: Any = None,
        title: str | None = None,
        show: bool = True,
        n_pca_components: Any = None,
        *,
        on_baseline: str = "warn",
        verbose: Any = None,
    ) -> Any:
        require_fitted(self)
        if not isinstance(inst, mne.io.BaseRaw | mne.Evoked):
            raise TypeError(
                f"Expected a Raw or an Evoked, got {type(inst).__name__}. Average Epochs first."
            )
        options = {"n_pca_components": n_pca_components, "on_baseline": on_baseline}
        with log_level(verbose):
            if not inst.preload:
                inst = inst.copy().load_data()
            if _OVERLAY_TYPES.intersection(self.get_channel_types()):
                return super().plot_overlay(
                    inst, exclude, picks, start, stop, title, show, **options
                )
            cleaned = self.apply(inst.copy(), exclude=exclude, **options)
            picks = self.ch_names if picks is None else picks
            return plot_lead_overlay(inst, cleaned, picks, (start, stop), title, show)
