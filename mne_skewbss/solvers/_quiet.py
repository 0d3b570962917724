"""Spatial filters whose removal makes no channel louder in any band.

Removing a component subtracts all that its filter passes. A filter that was fitted in one band
can weigh heavily on directions that are quiet there and loud elsewhere, and so copy one
channel's drift or hum into the others.
"""

from typing import NamedTuple

import numpy as np

# A filter that costs this many times its least no longer shows its source.
_MOST_PRICE = 4.0
_PRICE_EXPONENT = 0.5  # twice the price must buy 1.5 dB
_ROUNDS, _SLACK, _STEP = 40, 0.04, 0.8
# The first penalty on a channel and band, and the largest, beside a cost of 1 for the filter.
_FIRST_PENALTY, _MOST_PENALTY = 0.005, 30.0


class BandPowers(NamedTuple):
    """What decides the gain of a removal; the filters act on the *rows*."""

    channels: np.ndarray  # shape (n_bands, n_channels)
    cross: np.ndarray  # shape (n_bands, n_channels, n_rows)
    rows: np.ndarray  # shape (n_bands, n_rows, n_rows)

    @classmethod
    def of(cls, covariances: np.ndarray, to_rows: np.ndarray) -> "BandPowers":
        cross = covariances @ to_rows.T
        return cls(np.einsum("bii->bi", covariances), cross, to_rows @ cross)

    def gains(self, filters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return power after over before, for removing ``weights @ filters @ rows``."""
        cross = (self.cross.reshape(-1, filters.shape[1]) @ filters.T).reshape(
            *self.channels.shape, -1
        )
        change = np.sum((weights @ (filters @ self.rows @ filters.T) - 2 * cross) * weights, 2)
        return 1 + change / np.where(self.channels > 0, self.channels, np.inf)


def _cheapest(cost: np.ndarray, pull: np.ndarray, patterns: np.ndarray, index: int) -> np.ndarray:
    """Minimise ``w' cost w - 2 pull' w``; pass one of the patterns and none of the others."""
    solved = np.linalg.solve(cost, np.column_stack([pull, patterns.T]))
    free = solved[:, 0]
    toward = solved[:, 1:]
    missing = np.eye(len(patterns))[index] - patterns @ free
    return free + toward @ np.linalg.solve(patterns @ toward, missing)


def quiet_filters(
    patterns: np.ndarray,
    costs: list[np.ndarray],
    weights: np.ndarray,
    powers: BandPowers,
    limit: float,
    most_price: float = _MOST_PRICE,
) -> np.ndarray:
    """Return the cheapest filters that keep every gain under ``limit``, or the best affordable.

    Parameters
    ----------
    patterns : array, shape (n_sources, n_rows)
        Each filter passes its own pattern, and none of the others.
    costs : list of array, shape (n_rows, n_rows)
        What each filter minimises.
    weights : array, shape (n_channels, n_sources)
        The patterns on the channels.
    powers : BandPowers
        The data that the removal will be applied to.
    limit : float
        The largest rise of a channel's power in a band, in dB.
    most_price : float
        The most that a filter may cost, as a multiple of its least.
    """
    nothing = np.zeros(patterns.shape[1])
    cheapest = np.array([_cheapest(cost, nothing, patterns, k) for k, cost in enumerate(costs)])
    filters = cheapest.copy()
    costs = [cost / (row @ cost @ row) for cost, row in zip(costs, filters)]
    penalties, steps, pushes = (np.full_like(powers.channels, value) for value in (0, _STEP, 0))
    best = filters
    best_rank = (np.inf, np.inf)
    for _ in range(_ROUNDS):
        excess = powers.gains(filters, weights) / 10 ** (limit / 10)
        prices = np.array([row @ cost @ row for row, cost in zip(filters, costs)])
        # The price grows with the square of the way from the cheapest filter.
        way = np.sqrt((most_price - 1) / np.maximum(prices - 1, most_price - 1))
        affordable = cheapest + way[:, None] * (filters - cheapest)
        worst = powers.gains(affordable, weights).max() / 10 ** (limit / 10)
        paid = prices.clip(0, most_price)
        # Short of the limit, a lower gain must be worth what it costs.
        shortfall = worst * paid.max() ** _PRICE_EXPONENT if worst > 1 + _SLACK else 0
        rank = shortfall, paid.sum()
        if rank < best_rank:
            best, best_rank = affordable, rank
        if max(prices) > 2 * most_price - 1:
            break
        # A penalty where the gain is well under the limit makes the filter needlessly dear.
        met = np.all((excess < 1 + _SLACK) | (penalties >= _MOST_PENALTY))
        if met and np.sum(penalties * (1 - excess).clip(0)) < _SLACK:
            break
        # The problem is convex, and the penalties move toward its Lagrange multipliers. Each has
        # its own step, which shrinks where it overshoots.
        push = (4 * np.log(excess.clip(1e-9))).clip(-1, 1)
        steps = np.where(push * pushes < 0, steps / 2, np.minimum(1.2 * steps, _STEP))
        penalties = np.where(
            (push > 0) & (penalties == 0), _FIRST_PENALTY / excess.clip(1), penalties
        )
        penalties = np.minimum(penalties * np.exp(steps * push), _MOST_PENALTY)
        pushes = push
        scaled = penalties / np.where(powers.channels > 0, powers.channels, np.inf)
        for k, cost in enumerate(costs):
            shares = scaled * weights[:, k]
            coupling = shares @ weights
            extra = np.tensordot(coupling[:, k], powers.rows, 1)
            coupling[:, k] = 0
            pull = np.tensordot(shares, powers.cross, 2)
            pull -= np.einsum("bij,bj->i", powers.rows, coupling @ filters)
            filters[k] = _cheapest(cost + extra, pull, patterns, k)
    return best
