"""Samples from the means of their blocks."""

import numpy as np
import pytest

from mne_skewbss.solvers._arrays import block_means
from mne_skewbss.solvers._upsampling import from_block_means


@pytest.mark.parametrize("size", [1, 2, 3, 4, 20])
@pytest.mark.parametrize("n_means", [64, 95])
def test_sines_in_the_pass_band_come_back(size, n_means):
    n_samples = n_means * size + size - 1
    cycles_a_mean = np.array([[0], [0.02], [0.16], [0.33]])
    sines = np.cos(2 * np.pi * cycles_a_mean * np.arange(n_samples) / size + 1)
    restored = from_block_means(block_means(sines, size), size, n_samples)
    inner = slice(4 * size, -5 * size)
    assert restored.shape == sines.shape
    assert np.abs(restored - sines)[:, inner].max() < 0.015
