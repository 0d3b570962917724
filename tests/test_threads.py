"""Threads change the time that a cleaning takes, and nothing else."""

import threading

import mne
import numpy as np
import pytest
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

import mne_skewbss as sk
from mne_skewbss import _threads
from mne_skewbss._threads import in_parallel, n_threads, several_threads, together

LARGE = 10**9


def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


pytestmark = pytest.mark.skipif(not blas_threads(), reason="This BLAS has no limit to follow.")


@pytest.fixture
def three_threads():
    with threadpool_limits(3):
        yield


def test_jobs_run_at_the_same_time(three_threads):
    barrier = threading.Barrier(3, timeout=20)
    with several_threads(LARGE):
        assert sorted(together(*[barrier.wait] * 3)) == [0, 1, 2]


def test_nested_results_keep_their_order(three_threads):
    def row(first):
        return in_parallel(lambda second: first * second, range(50))

    with several_threads(LARGE):
        table = in_parallel(row, range(40))
        assert in_parallel(row, []) == []
    assert np.array_equal(table, np.outer(range(40), range(50)))


def test_the_first_error_is_raised_and_all_is_put_back(three_threads):
    def refuse(number):
        if number > 4:
            raise ValueError(f"number {number}")

    before = threading.active_count()
    with pytest.raises(ValueError, match="number 5$"), several_threads(LARGE):
        assert blas_threads() == {1}
        in_parallel(refuse, range(100))
    assert blas_threads() == {3} and threading.active_count() == before and n_threads() == 1


@pytest.mark.parametrize(
    "limit, n_values, expected", [(1, LARGE, 1), (2, LARGE, 2), (8, LARGE, 4), (2, 1000, 1)]
)
def test_the_limit_on_blas_is_ours_too(limit, n_values, expected):
    with threadpool_limits(limit), several_threads(n_values):
        assert n_threads() == expected


def test_a_blas_that_cannot_be_controlled_gives_one_thread(monkeypatch):
    monkeypatch.setattr(_threads, "_blas", lambda: ThreadpoolController().select(prefix="none"))
    with several_threads(LARGE):
        assert n_threads() == 1


def with_leads_and_triggers(made):
    rows = [made.parts["blink"][0], made.parts["ventricular"][0], made.raw.times % 7 < 0.1]
    info = mne.create_info(["EOG", "ECG", "STI"], 500.0, ["eog", "ecg", "stim"])
    return made.raw.copy().add_channels([mne.io.RawArray(rows, info)], force_update_info=True)


@pytest.mark.parametrize("targeted", [False, True])
@pytest.mark.parametrize("form", ["raw", "leads", "epochs"])
def test_any_number_of_threads_gives_the_same_samples(form, targeted, monkeypatch):
    made = sk.simulation.eeg(200, n_channels=19, sfreq=500.0, heartbeat=True, saccades=True)
    inst = with_leads_and_triggers(made)
    if form == "raw":
        inst.drop_channels(["EOG", "ECG"])
    elif form == "epochs":
        inst = mne.make_fixed_length_epochs(inst, 20.0, preload=True)
    monkeypatch.setattr(_threads, "_FEWEST_VALUES", 0)
    # The log level is shared, so two threads that set it could leave it changed.
    set_level, setters = mne.utils.logger.setLevel, set()
    monkeypatch.setattr(
        mne.utils.logger,
        "setLevel",
        lambda level: setters.add(threading.current_thread()) or set_level(level),
    )
    results = []
    for limit in (1, 3):
        with threadpool_limits(limit):
            cleaned, ica = sk.clean(inst, artifacts="all", targeted=targeted)
            results.append((cleaned.get_data(), vars(sk.assess_cleaning(inst, ica.copy()))))
    assert len(ica.exclude) >= 3 and setters <= {threading.current_thread()}
    np.testing.assert_equal(*results)
