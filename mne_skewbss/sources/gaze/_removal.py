"""The horizontal eye movements of a source, without the EEG between them or above their band."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...recording._filtered import FILTERED_RATE
from ...recording._signals import Signals
from .._components import Components
from .._gating import gated
from .._removal import Removal, Stretch
from ..eyes._removal import EyeRemoval
from ._events import BAND, gaze_channel, saccades_in

# The eyes stay aside for seconds after a step, and may creep back without another.
_MARGIN = 3.0
# A running median of this length keeps a step sharp, and takes out theta and faster rhythms.
_MEDIAN_SECONDS = 0.2
_SMOOTHING_ORDER = 8


@dataclass(frozen=True, kw_only=True)
class SaccadeRemoval(EyeRemoval):
    """Takes a source's steps and the level between them, around each saccade."""

    label = "saccade"
    turn = 2
    format_2_threshold = 3.0

    @classmethod
    def fit(cls, components: Components, chosen: list[int]) -> list[Removal]:
        """Return a removal for each of these components."""
        removals: list[Removal] = []
        for index in chosen:
            own = components.topographies[:, index]
            eye = gaze_channel(components.recording, components.filters[index], own)
            removals.append(cls.of(index, eye, own[:, None]))
        return removals

    def waveforms(self, rows: Signals, stretch: Stretch) -> np.ndarray:
        marks = stretch.marks[self.label]
        steps = saccades_in(
            rows.reduced(FILTERED_RATE), stretch.channels, self.eye, marks
        ).accepted.samples
        slow = rows.filtered(None, BAND[1]).data[0]
        slow = ndimage.median_filter(slow, rows.columns_in(_MEDIAN_SECONDS) | 1, mode="nearest")
        slow = rows.holding(slow).filtered(None, BAND[1], _SMOOTHING_ORDER).data[0]
        margin = rows.columns_in(_MARGIN)
        return gated(slow, np.column_stack([steps - margin, steps + margin]), rows.sfreq)[None]
