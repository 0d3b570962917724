"""The part of a few rows that follows the beats, by a template that follows the recording."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._findings import Finding
from ...recording._prepared import PreparedRecording
from ...recording._signals import Signals
from ...solvers._filters import zero_phase
from ...solvers._upsampling import from_block_means
from .._components import Components
from .._event_maps import within
from .._removal import Removal, Stretch
from ._fields import HIGHPASS, TEMPLATE_RATE, HeartFields, heart_fields
from ._following import REFRACTORY, BeatModel
from ._lead import checked_beats, lead_guide
from ._qrs import LOWEST_RATE
from ._shapes import matching_beats, nearest_shape

# The beat detector needs this many seconds. In less, the lead is matched with its known shapes.
_SHORTEST_FOR_DETECTION = 5.0
_PADDING = 3.0  # seconds, in which a filter rings out


@dataclass(frozen=True, kw_only=True)
class HeartbeatRemoval(Removal):
    """Takes a template of each field of the heart at every beat."""

    label = "ventricular"
    turn = 0

    times: np.ndarray  # of the templates, in seconds from the R wave
    templates: np.ndarray  # shape (n_shapes, n_fields, n_times)
    noise: np.ndarray  # the spread of the rest of the signal, for each cosine of a template
    lead_shapes: np.ndarray | None  # each shape's QRS in the ECG channels
    slow_share: float = 0.0  # of the variance, in waves that follow the beats and are left in

    @classmethod
    def of(cls, fields: HeartFields, components: list[int]) -> Self:
        return cls(components=components, **fields._asdict())

    @classmethod
    def prepare(cls, recording: PreparedRecording) -> None:
        heart_fields(recording)

    @classmethod
    def fit(cls, components: Components, chosen: list[int]) -> list[Removal]:
        """Return one removal for all of these components, if any field stands out."""
        fields = heart_fields(components.recording)
        return [cls.of(fields, list(chosen))] if fields else []

    @classmethod
    def from_format_2(cls, model: dict[str, Any], scale: np.ndarray, **more: Any) -> Self:
        own = {name: model[name] for name in ("times", "templates", "noise", "lead_shapes")}
        return super().from_format_2(model, scale, **own)

    def findings(self) -> list[Finding]:
        return [Finding.remark("slow pulse wave", share=self.slow_share)] if self.slow_share else []

    def for_band(self, low: float | None, high: float | None) -> Self:
        sfreq = 1 / (self.times[1] - self.times[0])
        padding = round(_PADDING * sfreq)
        padded = np.pad(self.templates, ((0, 0), (0, 0), (padding, padding)))
        return replace(self, templates=zero_phase(padded, sfreq, low, high)[..., padding:-padding])

    @cached_property
    def _models(self) -> dict[float, BeatModel]:
        """The templates at each sampling rate that has been asked for."""
        return {}

    def _prepared(self, rows: Signals) -> tuple[BeatModel, Signals]:
        if rows.sfreq not in self._models:
            self._models[rows.sfreq] = BeatModel(self.times, self.templates, self.noise, rows.sfreq)
        model = self._models[rows.sfreq]
        single = rows.holding(rows.data.astype(np.float32))
        return model, single.filtered(HIGHPASS, None, mains=True, in_place=True)

    def beats_in(self, rows: Signals) -> np.ndarray:
        """Return the column of each beat in unfiltered rows, by the templates alone."""
        model, rows = self._prepared(rows)
        pieces = (Signals.whole(rows.data[:, span], rows.sfreq) for span in rows.spans())
        columns = [model.find(one)[0] + start for one, start in zip(pieces, rows.bounds)]
        return np.round(np.concatenate(columns)).astype(int)

    def _of_the_lead(self, ecg: Signals | None) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """Return the beats of the lead, their groups, and the gaps in which it is not usable."""
        if self.lead_shapes is None or ecg is None or ecg.sfreq < LOWEST_RATE:
            return None
        if ecg.duration < _SHORTEST_FOR_DETECTION:
            guide = lead_guide(ecg.holding(np.nan_to_num(ecg.data)))
            columns, groups = matching_beats(guide, self.lead_shapes, REFRACTORY)
            if not len(columns):
                return None
            return np.round(guide.exact_samples(columns)).astype(int), groups, np.empty((0, 2), int)
        beats = checked_beats(ecg)
        same_leads = beats.shapes.shape[1] == self.lead_shapes.shape[1]
        groups = nearest_shape(beats.shapes, self.lead_shapes) if same_leads else 0 * beats.samples
        return beats.samples, groups, beats.gaps

    def _beats(
        self, model: BeatModel, rows: Signals, ecg: Signals | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each beat's fractional column and group: by the lead, wherever it is usable."""
        of_the_lead = self._of_the_lead(ecg)
        if of_the_lead is None:
            return model.find(rows)
        samples, groups, gaps = of_the_lead
        columns = (samples - rows.origins[0]) / rows.step
        if len(gaps):
            found, found_groups = model.find(rows)
            apart = np.abs(found[:, None] - columns).min(1, initial=rows.n_columns)
            in_gaps = within(rows.exact_samples(found), gaps)
            needed = in_gaps & (apart > rows.columns_in(REFRACTORY))
            columns = np.r_[columns, found[needed]]
            groups = np.r_[groups, found_groups[needed]]
        order = np.argsort(columns)
        return columns[order], groups[order]

    def waveforms(self, rows: Signals, stretch: Stretch) -> np.ndarray:
        # The templates hold nothing that needs a higher rate.
        model, reduced = self._prepared(rows.reduced(TEMPLATE_RATE))
        waves = model.fitted(reduced, *self._beats(model, reduced, stretch.ecg))
        return from_block_means(waves, round(reduced.step), rows.n_columns)
