"""Block-online JADE (OL-JADE), and tracking BLISS as its exact-whitening variant."""

import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ._arrays import runs, skewed_upward
from ._jade import cumulant_matrices, fourth_moments, jade, require_few_components
from ._whitening import count_components, group_scales, mean_and_covariance, principal_axes

WHITENINGS = ("recursive", "exact")
_SWEEPS, _TOL = 20, 1e-5
# A block this much louder or quieter, in power, than those before it is not learned from.
_LOUD, _QUIET = 25.0, 1 / 400
_DEAD = 1e-5  # the power of a source that is gone
_NONE = np.empty(0)


class Estimate(NamedTuple):
    """The separation of one window, in the tracker's fixed whitened coordinates."""

    time: float  # the middle of the window
    unmixing: np.ndarray
    mean: np.ndarray


def _inverse_root(covariance: np.ndarray) -> np.ndarray:
    """Return the whitener that turns the data least."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors / np.sqrt(values.clip(1e-10 * values[-1])) @ vectors.T


def warn_of_new_components() -> None:
    """Say that earlier choices of components no longer hold."""
    warnings.warn(
        "A channel that was flat at the start has come to life, so the components start "
        "anew. Choose the ones to exclude again.",
        RuntimeWarning,
        stacklevel=4,
    )


@dataclass
class Tracker:
    """The whole state of the method: numbers, arrays and lists of arrays, of bounded size.

    Samples wait until a block is full, so the result cannot depend on how they arrive.
    """

    block: int  # samples
    n_blocks: int  # in a window
    rate: float  # of centring and whitening, per sample
    frozen: int  # equal samples in a row that mark a flat or saturated channel
    exact: bool
    n_components: float | None
    groups: np.ndarray  # each channel's type
    dependencies: np.ndarray
    fixed_patterns: bool = True

    waiting: np.ndarray = field(default_factory=_NONE.copy)  # channels, and then the times
    held: list[np.ndarray] = field(default_factory=list)  # blocks for a start or a restart
    n_learned: int = 0
    n_skipped: int = 0

    # The principal components of the first window. They change only if a channel that was
    # flat throughout it comes to life; estimates from before ``since`` are then void.
    since: float = 0.0
    scale: np.ndarray = field(default_factory=_NONE.copy)
    axes: np.ndarray = field(default_factory=_NONE.copy)
    variances: np.ndarray = field(default_factory=_NONE.copy)
    reduction: np.ndarray = field(default_factory=_NONE.copy)
    live: np.ndarray = field(default_factory=_NONE.copy)

    mean: np.ndarray = field(default_factory=_NONE.copy)
    whitener: np.ndarray = field(default_factory=_NONE.copy)
    rotation: np.ndarray = field(default_factory=_NONE.copy)
    # For each block of the window: time, mean, whitener, covariance, fourth moments.
    window: list[list[np.ndarray]] = field(default_factory=list)

    @property
    def started(self) -> bool:
        return bool(self.reduction.size)

    @property
    def expansion(self) -> np.ndarray:
        """The way back from the whitened coordinates to the channels."""
        n = len(self.reduction)
        return self.scale[:, None] * self.axes[:n].T * np.sqrt(self.variances[:n])

    @property
    def room(self) -> int:
        """How many samples complete the next block."""
        return self.block - self.waiting.shape[-1]

    def push(self, data: np.ndarray, times: np.ndarray) -> list[Estimate]:
        """Take samples in; return an estimate for each block that they complete."""
        estimates = []
        start = 0
        while start < len(times):
            piece = slice(start, start + self.room)
            start = piece.stop
            new = np.vstack([data[:, piece], times[piece]])
            new = new[:, np.isfinite(new).all(0)]
            self.waiting = np.hstack([self.waiting, new]) if self.waiting.size else new
            if self.room == 0:
                block = np.ascontiguousarray(self.waiting)
                self.waiting = _NONE
                estimate = self._learn(block) if self.started else self._start(block)
                if estimate:
                    estimates.append(estimate)
        return estimates

    def valid(self, track: list[Estimate]) -> list[Estimate]:
        """Drop the estimates that belong to earlier principal components."""
        if not track or track[0].time >= self.since:
            return track
        warn_of_new_components()
        return [estimate for estimate in track if estimate.time >= self.since]

    def _stuck(self, block: np.ndarray) -> np.ndarray:
        """Mark the channels that stand still for a while."""
        still = block[:-1, 1:] == block[:-1, :-1]
        stuck = still.sum(1) >= self.frozen
        for channel in np.flatnonzero(stuck):
            stuck[channel] = np.diff(runs(still[channel])).max() >= self.frozen
        return stuck

    def _start(self, block: np.ndarray) -> Estimate | None:
        """Whiten and separate the first clean window exactly."""
        if self._stuck(block).all():
            self.n_skipped += 1
            return None
        self.held.append(block)
        if len(self.held) < self.n_blocks:
            return None
        stuck = np.array([self._stuck(held) for held in self.held])
        live = stuck.mean(0) < 1
        power = np.array([held[:-1].var(1) for held in self.held])[:, live]
        loudness = (power / np.maximum(np.quantile(power, 0.2, axis=0), 1e-300)).mean(1)
        spoiled = stuck[:, live].any(1) | (loudness > _LOUD**2)
        if spoiled.any():
            self.held = [held for held, bad in zip(self.held, spoiled) if not bad]
            self.n_skipped += int(spoiled.sum())
            return None
        data = np.hstack(self.held)[:-1] * live[:, None]
        mean, covariance = mean_and_covariance(data - data[:, :1])
        scale = group_scales(self.groups, np.diag(covariance))
        axes, variances, rank = principal_axes(
            covariance / np.outer(scale, scale), self.dependencies
        )
        n = count_components(self.n_components, variances, rank)
        require_few_components(n)
        self.scale, self.axes, self.variances, self.live = scale, axes, variances, live
        self.reduction = axes[:n] / np.sqrt(variances[:n, None]) / scale
        white = self.reduction @ (data - data[:, :1] - mean[:, None])
        self.whitener = np.eye(n)
        self.rotation = skewed_upward(jade(white, max_iter=10_000, tol=_TOL).unmixing, white)
        first = self._restart()
        self.since = first.time
        return first

    def _restart(self) -> Estimate:
        """Fill the window from the held blocks, whitened exactly."""
        blocks = [self.reduction @ held[:-1] for held in self.held]
        self.mean = np.hstack(blocks).mean(1)
        covariance = np.atleast_2d(np.cov(np.hstack(blocks), bias=True))
        self.whitener = _inverse_root(self.whitener @ covariance @ self.whitener.T) @ self.whitener
        self.window = []
        for held, block in zip(self.held, blocks):
            white = self.whitener @ (block - self.mean[:, None])
            self._remember(held[-1], white, self.mean.copy(), self.whitener.copy())
        self.held = []
        return self._separate()

    def _learn(self, block: np.ndarray) -> Estimate | None:
        from ._compiled import centre_and_whiten

        stuck = self._stuck(block)
        if np.any(stuck & self.live):
            self.n_skipped += 1
            return None
        data = self.reduction @ block[:-1]
        sources = self.rotation @ self.whitener @ (data - self.mean[:, None])
        usable = _QUIET < np.mean(sources**2) < _LOUD
        spread = np.linalg.eigvalsh(np.atleast_2d(np.cov(sources)))[0]
        died = spread < _DEAD and self.block > 5 * len(data)
        revived = np.any(~stuck & ~self.live)
        # A burst passes. What lasts for a whole window is the new normal.
        self.held = [*self.held, block] if died or revived or not usable else []
        if len(self.held) == self.n_blocks and revived:
            self.held.pop()
            return self._start(block)
        if len(self.held) == self.n_blocks:
            return self._restart()
        if not usable:
            self.n_skipped += 1
            return None
        rates = self.rate, 0.0 if self.exact else self.rate
        self._remember(block[-1], *centre_and_whiten(data, self.mean, self.whitener, *rates))
        return self._separate()

    def _remember(
        self, times: np.ndarray, white: np.ndarray, mean: np.ndarray, whitener: np.ndarray
    ) -> None:
        """Keep a block's moments: those of a window are their average."""
        moments = [white @ white.T / self.block, fourth_moments(white)]
        self.window.append([np.array(times.mean()), mean, whitener, *moments])
        del self.window[: -self.n_blocks]
        self.n_learned += 1

    def _separate(self) -> Estimate:
        """Turn by the last rotation first, so that JADE adds only a small one."""
        from ._compiled import jacobi_sweeps

        time, mean, whitener, covariance, moments = (np.mean(part, 0) for part in zip(*self.window))
        start = self.rotation
        if self.exact:
            start = _inverse_root(start @ covariance @ start.T) @ start
        small, _ = jacobi_sweeps(cumulant_matrices(moments, covariance, start), _SWEEPS, _TOL)
        self.rotation = small @ start
        unmixing = self.rotation @ whitener
        if self.fixed_patterns:
            # They leave a source its own changes in amplitude, which whitening would level out.
            unmixing *= np.linalg.norm(np.linalg.inv(unmixing), axis=0)[:, None]
        return Estimate(float(time), unmixing, mean)
