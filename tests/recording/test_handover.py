"""What follows a cleaning starts from its results, but only on the very same recording."""

import gc

import mne
import numpy as np
import pytest

import mne_skewbss as sk
from mne_skewbss.labels._components import prepare_for
from mne_skewbss.recording import _handover

RAW = sk.simulation.eeg(40, n_channels=19, heartbeat=True).raw


def is_handed_over(inst, ica):
    return len(prepare_for(inst, ica).detections) > 1  # one is the checksum


@pytest.mark.parametrize("targeted", [False, True])
@pytest.mark.parametrize("as_epochs", [False, True])
def test_the_assessment_is_the_same_as_from_scratch(as_epochs, targeted):
    inst = mne.make_fixed_length_epochs(RAW, 4.0, preload=True) if as_epochs else RAW
    ica = sk.clean(inst, targeted=targeted)[1]
    assert is_handed_over(inst, ica) and not is_handed_over(inst, ica.copy())
    afresh = vars(sk.assess_cleaning(inst, ica.copy()))
    for _ in range(2):
        np.testing.assert_equal(vars(sk.assess_cleaning(inst, ica)), afresh)


def nudge_one_sample(raw):
    raw["Cz", 5000] = raw["Cz", 5000][0] + 1e-9


CHANGES = {
    "one sample": nudge_one_sample,
    "polarity": lambda raw: raw.apply_function(np.negative, picks="Fp1"),
    "cleaned in place": lambda raw: sk.SkewICA(rng=0).fit(raw).apply(raw, exclude=[0]),
    "a bad span": lambda raw: raw.annotations.append(3, 5, "BAD_movement"),
    "a marked blink": lambda raw: raw.annotations.append(3, 0.3, "blink"),
    "a bad channel": lambda raw: raw.info["bads"].append("O1"),
    "positions": lambda raw: raw.info["chs"][0]["loc"].fill(np.nan),
    "length": lambda raw: raw.crop(0, 30),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_recording_that_has_changed_is_read_again(change):
    raw = RAW.copy()
    ica = sk.clean(raw)[1]
    assert is_handed_over(raw, ica)
    CHANGES[change](raw)
    assert not is_handed_over(raw, ica)


def test_the_info_may_hold_any_temporary_object():
    raw = RAW.copy()
    raw.info["temp"] = lambda: None
    assert is_handed_over(raw, sk.clean(raw)[1])


def test_a_fit_on_fewer_components_is_no_basis_for_the_assessment():
    assert not is_handed_over(RAW, sk.clean(RAW, n_components=8)[1])


def test_nothing_is_kept_beyond_the_next_cleaning_or_the_ica():
    first, second = (sk.clean(RAW)[1] for _ in range(2))
    assert not is_handed_over(RAW, first) and is_handed_over(RAW, second)
    del second
    gc.collect()
    assert not _handover._latest
