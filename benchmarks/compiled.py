"""What Numba buys: each compiled loop beside the same work in plain NumPy."""

import time
from unittest import mock

import mne
import numpy as np
from _shared import seconds, show
from scipy import signal
from threadpoolctl import threadpool_limits

import mne_skewbss as sk
from mne_skewbss.solvers import _compiled


def disjoint_pairs(n):
    """Yield all pairs in rounds in which none shares a row, as in a tournament."""
    players = list(range(n + n % 2))
    for _ in players[1:]:
        pairs = zip(players[: len(players) // 2], players[::-1])
        yield np.array([sorted(pair) for pair in pairs if max(pair) < n]).T
        players.insert(1, players.pop())


def jacobi_sweeps(matrices, max_iter, tol):
    """Turn all disjoint pairs at once, by two matrix products."""
    n = len(matrices)
    rounds = list(disjoint_pairs(n))
    rotation = np.eye(n)
    for sweep in range(1, max_iter + 1):
        moved = False
        for p, q in rounds:
            difference = matrices[p, p] - matrices[q, q]
            total = 2 * matrices[p, q]
            on = np.sum(difference**2 - total**2, 1)
            off = 2 * np.sum(difference * total, 1)
            angles = np.arctan2(off, on) / 4
            if np.abs(angles).max() <= tol:
                continue
            moved = True
            turn = np.eye(n)
            turn[p, p] = turn[q, q] = np.cos(angles)
            turn[p, q] = np.sin(angles)
            turn[q, p] = -np.sin(angles)
            rotation = turn @ rotation
            rows_turned = (turn @ matrices.reshape(n, -1)).reshape(matrices.shape)
            np.matmul(turn, rows_turned, out=matrices)
        if not moved:
            return rotation, sweep
    return rotation, max_iter + 1


def centre_and_whiten(block, mean, whitener, centring, whitening):
    """Filter for the mean. The whitener of each sample needs that of the one before."""
    state = (1 - centring) * mean[:, None]
    means, _ = signal.lfilter([centring], [1, centring - 1], block, zi=state)
    mean[:] = means[:, -1]
    white = np.empty(block.shape[::-1])
    whitener_sum = np.zeros_like(whitener)
    for index, sample in enumerate((block - means).T):
        z = white[index] = whitener @ sample
        gain = whitening / (1 + whitening * (z @ z))
        whitener_sum += whitener
        whitener += gain * (whitener - z[:, None] * (z @ whitener))
    return white.T, means.mean(1), whitener_sum / len(white)


def steadiest_path(times, gains, shortest, longest, stiffness, restart):
    """Score all pairs of earlier peaks at once, for one peak after another."""
    n = len(times)
    first = np.searchsorted(times, times - longest)
    last = np.searchsorted(times, times - shortest)
    width = max(1, np.max(last - first))
    earlier = np.minimum(first[:, None] + np.arange(width), n - 1)
    intervals = np.maximum(times[:, None] - times[earlier], shortest)
    score = np.full((n, width + 1), -np.inf)
    source = np.full((n, width + 1), -1)
    best = np.zeros(n + 1)
    best_state = np.full(n + 1, -1)
    for j in range(n):
        count = last[j] - first[j]
        before = slice(first[j], last[j])
        values = score[before].copy()
        values[:, :width] -= stiffness * np.abs(intervals[j, :count, None] / intervals[before] - 1)
        score[j, :count] = values.max(1) + gains[j]
        source[j, :count] = earlier[j, :count] * (width + 1) + values.argmax(1)
        score[j, width] = best[last[j]] + gains[j] - restart
        source[j, width] = best_state[last[j]]
        slot = score[j].argmax()
        is_better = score[j, slot] > best[j]
        best[j + 1] = score[j, slot] if is_better else best[j]
        best_state[j + 1] = j * (width + 1) + slot if is_better else best_state[j]
    path = []
    state = best_state[n]
    while state >= 0:
        path.append(state // (width + 1))
        state = source.flat[state]
    return np.array(path[::-1], int)


PLAIN = (jacobi_sweeps, centre_and_whiten, steadiest_path)


def processor_ms(job):
    return round(1000 * seconds(job, 3, time.process_time))


def jobs():
    """Yield a title, the loops to exchange, and a call that returns something to compare."""
    eeg = sk.simulation.eeg(120, n_channels=64).raw
    for count in (8, 15, 32):

        def batch(count=count):
            return np.abs(sk.JADE(count).fit(eeg).unmixing_matrix_[0])

        yield f"``JADE({count})``, 64 channels x 120 s", [jacobi_sweeps], batch
    leads = sk.simulation.pregnancy(60, sfreq=1000).raw

    def online():
        return np.abs(sk.OnlineJADE().fit(leads).unmixing_matrix_)

    def fetal():
        return sk.find_fetal_beats(leads)[:, 0]

    title = f"``OnlineJADE``, {len(leads.ch_names)} leads x 60 s x 1 kHz"
    yield title, [jacobi_sweeps], online
    yield title, [centre_and_whiten], online
    yield "``find_fetal_beats``, the same leads", [steadiest_path], fetal
    yield "``find_fetal_beats``, the same leads", PLAIN, fetal


def main():
    mne.set_log_level("ERROR")
    rows = []
    for title, loops, job in jobs():
        expected = job()
        with_numba = processor_ms(job)
        with mock.patch.multiple(_compiled, **{loop.__name__: loop for loop in loops}):
            difference = np.linalg.norm(job() - expected) / np.linalg.norm(expected)
            plain = processor_ms(job)
        names = "all three" if loops is PLAIN else f"``{loops[0].__name__}``"
        rows.append((title, names, with_numba, plain, plain / with_numba, f"{difference:.0e}"))
    head = ("Call", "Loop in NumPy", "Numba, ms", "NumPy, ms", "Times slower", "Results differ by")
    show("Whole calls, with and without Numba", head, rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
