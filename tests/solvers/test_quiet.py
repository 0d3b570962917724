import numpy as np
import pytest
from scipy import optimize

from mne_skewbss.solvers._quiet import BandPowers, quiet_filters


def problem(seed, n_sources):
    rng = np.random.default_rng(seed)
    mixings = rng.normal(size=(3, 8, 10)) * rng.uniform(0.1, 1, (3, 8, 1))
    patterns = rng.normal(size=(n_sources, 8))
    return (
        patterns,
        mixings @ mixings.mT + 0.3 * patterns.T @ patterns,
        np.diag(rng.uniform(0.02, 1, 8)),
    )


def test_the_gains_are_those_of_the_removal():
    patterns, covariances, _ = problem(0, 2)
    filters = np.linalg.pinv(patterns).T
    left = np.eye(8) - patterns.T @ filters
    expected = np.einsum("bii->bi", left @ covariances @ left.T) / np.einsum("bii->bi", covariances)
    np.testing.assert_allclose(
        BandPowers.of(covariances, np.eye(8)).gains(filters, patterns.T), expected
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("n_sources", [1, 2])
def test_it_comes_close_to_a_general_optimiser(n_sources, seed):
    patterns, covariances, cost = problem(seed, n_sources)
    powers, shape = BandPowers.of(covariances, np.eye(8)), patterns.shape
    filters = quiet_filters(patterns, [cost] * n_sources, patterns.T, powers, 3.0)
    np.testing.assert_allclose(filters @ patterns.T, np.eye(n_sources), atol=1e-9)
    peer = optimize.minimize(
        lambda w: np.sum(w.reshape(shape) @ cost * w.reshape(shape)),
        filters.ravel(),
        constraints=[
            {
                "type": "eq",
                "fun": lambda w: (w.reshape(shape) @ patterns.T - np.eye(n_sources)).ravel(),
            },
            {
                "type": "ineq",
                "fun": lambda w: 2 - powers.gains(w.reshape(shape), patterns.T).ravel(),
            },
        ],
    )
    assert peer.success and powers.gains(filters, patterns.T).max() < 2.1
    assert np.sum(filters @ cost * filters) < 1.2 * peer.fun


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("most_price", [1.02, 1.1])
def test_a_limit_out_of_reach_gets_all_that_may_be_spent(most_price, seed):
    patterns, covariances, cost = problem(seed, 1)
    powers = BandPowers.of(covariances, np.eye(8))
    cheapest = np.linalg.solve(cost, patterns[0])
    cheapest /= cheapest @ patterns[0]
    filters = quiet_filters(patterns, [cost], patterns.T, powers, 0.0, most_price)
    assert filters @ patterns[0] == pytest.approx(1)
    assert filters[0] @ cost @ filters[0] == pytest.approx(most_price * cheapest @ cost @ cheapest)
    assert powers.gains(filters, patterns.T).max() < powers.gains(cheapest[None], patterns.T).max()
