"""Whether the same small wave comes before each QRS complex."""

import numpy as np

from ...solvers._arrays import unit
from ._complexes import Complexes
from ._windows import Windows, lags_between, leads_end_to_end, mean_beat, quantile_where, whitened

# Seconds from the start of the QRS.
_USUAL_PLACE, _CLOSE_PLACE, _EARLY_PLACE = (-0.2, -0.01), (-0.17, -0.01), (-0.32, -0.12)
_RIDGE = 0.05


class _Stretches:
    """The same stretch before each chosen beat, without its trend."""

    def __init__(
        self,
        windows: Windows,
        complexes: Complexes,
        place: tuple[float, float],
        chosen: np.ndarray,
        degree: int,
    ) -> None:
        lags = lags_between(*place) - complexes.before[:, None]
        cuts = windows.around(lags)
        trends = np.linalg.qr(np.vander(np.linspace(-1, 1, lags.shape[1]), degree + 1))[0]
        self.cuts = cuts - cuts @ (trends @ trends.T).astype(cuts.dtype)
        chosen = chosen & (windows.beats + lags[:, :1] > 0)
        self.chosen = chosen | (chosen.sum(1, keepdims=True) < 2)
        self.count, self.mean = self.chosen.sum(1), mean_beat(self.cuts, self.chosen)
        # The mean correlation of two beats, in each lead.
        agreement = np.sum(mean_beat(unit(self.cuts), self.chosen) ** 2, -1)
        self.likeness = self._above_chance(agreement.T).T
        power = np.mean(self.mean**2, -1) * self.likeness.clip(0)
        self.size = (np.sqrt(power) / complexes.height).max(1)

    def _above_chance(self, agreement: np.ndarray) -> np.ndarray:
        return (self.count * agreement - 1) / (self.count - 1)

    def scatter(self) -> np.ndarray:
        """Return each lead's typical distance from its mean."""
        power = np.mean((self.cuts - self.mean[:, :, None]) ** 2, -1)
        return np.sqrt(quantile_where(power, self.chosen[:, None], 0.5))

    def nearest_likeness(self, scale: np.ndarray) -> np.ndarray:
        """Return how alike a beat and its best match are: P waves can have two shapes."""
        shapes = unit(leads_end_to_end(self.cuts / scale[..., None, None]))
        others = self.chosen[:, None] & ~np.eye(shapes.shape[1], dtype=bool)
        return quantile_where(np.where(others, shapes @ shapes.mT, -1).max(-1), self.chosen, 0.5)

    def mixed_likeness(self, scale: np.ndarray) -> np.ndarray:
        """Return the likeness in the mixture of leads in which it is largest."""
        cuts = self.cuts / scale[..., None, None]
        cuts *= self.chosen[:, None, :, None] / np.sqrt(
            np.mean(cuts**2, (1, 3), keepdims=True) + 1e-9
        )
        white = whitened(cuts.reshape(*cuts.shape[:2], -1), _RIDGE)
        total = white.reshape(cuts.shape).sum(2)
        return self._above_chance(np.linalg.eigvalsh(total @ total.mT)[:, -1] / self.count)


def p_wave_features(windows: Windows, complexes: Complexes) -> dict[str, np.ndarray]:
    """Measure how consistent and how large the P waves are."""
    usual = complexes.usual
    waits = windows.waits()
    # After the longer waits the last T wave is out of the way, and no beat is premature.
    rested = usual & (waits >= quantile_where(waits, usual, 0.5)[:, None])
    rested[:, 0] = False
    every = _Stretches(windows, complexes, _USUAL_PLACE, usual, 1)
    close = _Stretches(windows, complexes, _CLOSE_PLACE, rested, 2)
    early = _Stretches(windows, complexes, _EARLY_PLACE, rested, 2)
    scatter = every.scatter() + 1e-3 * complexes.height
    return {
        "p_likeness": every.likeness.max(1),
        "p_likeness_mixed": every.mixed_likeness(scatter),
        "p_likeness_nearest": every.nearest_likeness(scatter),
        "p_likeness_rested": close.likeness.max(1),
        "p_likeness_early": early.likeness.mean(1),
        "p_size": every.size,
        "p_size_rested": close.size,
        "p_scatter": np.exp(np.log(scatter / complexes.height).mean(1)),
    }
