"""`clean(targeted=True)` takes the artefact and leaves the EEG."""

import pickle

import mne
import numpy as np
import pytest
from support import as_raw, band, cleaned_with_notes, distance, filtered, share_left, with_added

import mne_skewbss as sk
from mne_skewbss._mne_private import read_ica_extra
from mne_skewbss.simulation._waves import beat_times, bumps, heart_vector
from mne_skewbss.tasks._applying import applied_on_demand

BLINKING = sk.simulation.eeg(n_channels=19)
MAP = BLINKING.parts["blink"].max(1) / BLINKING.sources["blink"].max()
QUIET = mne.io.RawArray(BLINKING.parts["brain"], BLINKING.raw.info)


@pytest.fixture(scope="module")
def ica():
    return sk.clean(BLINKING.raw, targeted=True)[1]


@pytest.fixture(scope="module")
def both():
    made = sk.simulation.eeg(260, n_channels=19, heartbeat=True)
    return made, *sk.clean(made.raw, targeted=True)


def removed(ica, inst):
    return inst.get_data() - ica.apply(inst.copy()).get_data()


def test_only_the_blinks_change_and_only_in_their_band(ica):
    taken = removed(ica, BLINKING.raw)
    away = np.abs(np.arange(15000)[:, None] - BLINKING.events["blink"]).min(1) > 250
    assert ica.targeted and np.mean(taken[0, away] != 0) < 0.05
    assert np.linalg.norm(band(taken, 250, 20, None)) < 0.01 * np.linalg.norm(
        band(QUIET.get_data(), 250, 20, None)
    )
    errors = [
        share_left(BLINKING, sk.clean(BLINKING.raw, targeted=t)[0], "blink") for t in (True, False)
    ]
    assert errors[0] < min(0.14, 0.8 * errors[1])


def test_offsets_and_drift_stay_and_leave_no_step(ica):
    drift = np.random.default_rng(0).normal(size=(19, 2)) @ [
        0.03 + 0 * QUIET.times,
        1e-5 * QUIET.times,
    ]
    taken = removed(ica, with_added(BLINKING.raw, drift))
    assert distance(taken, removed(ica, BLINKING.raw)) < 0.05
    assert np.abs(np.diff(taken[0], 2)).max() < 0.02 * np.abs(taken[0]).max()


LIDS = {
    "run": lambda t: bumps(t, np.arange(20, 26, 0.45), 0.05, 0.08),
    "closure": lambda t: (np.tanh((t - 20) / 0.05) - np.tanh((t - 23) / 0.12)) / 2,
    "small": lambda t: 0.3 * bumps(t, np.array([10, 20, 30]), 0.05, 0.08),
    "at the start": lambda t: bumps(t, np.array([0.03]), 0.05, 0.08),
    "at the end": lambda t: bumps(t, t[-1:], 0.05, 0.08),
}


@pytest.mark.parametrize("lids", LIDS)
def test_every_form_of_blink_counts(ica, lids):
    wave = LIDS[lids](QUIET.times)
    taken = removed(ica, with_added(QUIET, np.outer(MAP, wave)))
    during = wave > 0.05 * wave.max()
    assert distance(taken[:, during], np.outer(MAP, wave[during])) < (
        0.45 if lids == "small" else 0.25
    )


def test_a_blink_that_a_bad_span_cuts(ica):
    raw, peak = BLINKING.raw.copy(), BLINKING.events["blink"][3]
    raw[:, peak + 5 : peak + 500] = np.nan
    raw.annotations.append((peak + 5) / 250, 495 / 250, "BAD_lost")
    cleaned, rising = ica.apply(raw.copy()).get_data(), slice(peak - 25, peak + 5)
    assert np.array_equal(np.isnan(cleaned), np.isnan(raw.get_data()))
    assert (
        distance(raw.get_data()[:, rising] - cleaned[:, rising], BLINKING.parts["blink"][:, rising])
        < 0.25
    )


@pytest.mark.parametrize("shift", [-0.19, 0.1, 0.49])
@pytest.mark.parametrize("baseline", [None, (None, 0)])
def test_short_epochs_with_the_blink_anywhere(ica, shift, baseline):
    samples = BLINKING.events["blink"][1:-1] - round(250 * shift)
    events = np.column_stack([samples, 0 * samples, 0 * samples + 1])
    epochs, truth = (
        mne.Epochs(x, events, baseline=baseline, preload=True) for x in (BLINKING.raw, QUIET)
    )
    cleaned = ica.apply(epochs.copy(), on_baseline="reapply")
    assert distance(cleaned.get_data(), truth.get_data()) < 0.35 * distance(
        epochs.get_data(), truth.get_data()
    )


def test_it_can_be_fitted_on_short_epochs(both):
    made = both[0]
    events = mne.make_fixed_length_events(made.raw, start=1, duration=0.8)
    brain = mne.io.RawArray(made.parts["brain"], made.raw.info)
    epochs, truth = (mne.Epochs(x, events, preload=True) for x in (made.raw, brain))
    cleaned = cleaned_with_notes(epochs, targeted=True)[0]
    assert distance(cleaned.get_data(), truth.get_data()) < 0.45 * distance(
        epochs.get_data(), truth.get_data()
    )


def test_both_artefacts_go(both):
    made, cleaned, _ = both
    before, after = (
        band(x.get_data() - made.parts["brain"], 250, 1, 40) for x in (made.raw, cleaned)
    )
    assert np.linalg.norm(after) < 0.2 * np.linalg.norm(before)


@pytest.mark.parametrize("size", [137, 9000])
def test_the_result_does_not_depend_on_the_chunks(both, size, tmp_path):
    made, cleaned, ica = both
    made.raw.save(tmp_path / "a_raw.fif", fmt="double")
    streamed = applied_on_demand(ica, mne.io.read_raw_fif(tmp_path / "a_raw.fif"))
    pieces = [
        streamed.get_data(start=start, stop=start + size) for start in range(28000, 37000, size)
    ]
    assert distance(np.hstack(pieces)[:, :9000], cleaned.get_data()[:, 28000:37000]) < 1e-9


def test_a_cropped_recording_gives_nearly_the_same(both):
    made, cleaned, ica = both
    part = ica.apply(made.raw.copy().crop(33.3, 200)).crop(40, 125)
    # Nearer to a cut, the heartbeat's template has other neighbours to follow.
    assert distance(part.get_data(), cleaned.copy().crop(73.3, 158.3).get_data()) < 0.02


def test_start_and_stop(both):
    made, cleaned, ica = both
    part = ica.apply(made.raw.copy(), start=1000, stop=5000).get_data()
    np.testing.assert_allclose(part[:, 1000:5000], cleaned.get_data()[:, 1000:5000], atol=1e-15)
    np.testing.assert_array_equal(part[:, 5000:], made.raw.get_data()[:, 5000:])


def test_it_stays_targeted_when_stored(both, tmp_path):
    made, cleaned, ica = both
    ica.save(path := tmp_path / "a-ica.fif")
    for back in (sk.read_ica(path), ica.copy(), pickle.loads(pickle.dumps(ica))):
        assert distance(back.apply(made.raw.copy()).get_data(), cleaned.get_data()) < 1e-9
        assert back.targeted and (back.notes_, back.verdicts_) == (ica.notes_, ica.verdicts_)
    assert '"format": 3' in read_ica_extra(path)
    sk.clean(BLINKING.raw)[1].save(path, overwrite=True)
    assert '"format": 1' in read_ica_extra(path)


def test_an_evoked_and_plain_mne_lose_whole_components(ica, tmp_path):
    plain = mne.preprocessing.read_ica(ica.save(path := tmp_path / "a-ica.fif") and path)
    evoked = mne.make_fixed_length_epochs(BLINKING.raw, 2.0, preload=True).average()
    assert distance(ica.apply(evoked.copy()).data, plain.apply(evoked.copy()).data) < 1e-5


def test_exclude_decides_what_is_taken(both):
    made, _, ica = both
    ica = ica.copy()
    ica.exclude = ica.labels_["blink"]
    assert share_left(made, ica.apply(made.raw.copy()), "blink") < 0.25
    ica.exclude = []
    np.testing.assert_array_equal(ica.apply(made.raw.copy()).get_data(), made.raw.get_data())
    assert not ica.fit(made.raw).targeted


def test_scale_polarity_channel_order_and_rate(both):
    made, cleaned, ica = both
    turned = mne.io.RawArray(-1e6 * made.raw.get_data(), made.raw.info).reorder_channels(
        made.raw.ch_names[::-1]
    )
    assert (
        distance(-1e-6 * sk.clean(turned, targeted=True)[0].get_data()[::-1], cleaned.get_data())
        < 0.03
    )
    faster = ica.apply(made.raw.copy().resample(500)).resample(250)
    assert distance(filtered(faster).get_data(), filtered(cleaned).get_data()) < 0.06


def with_heart(size, *, ectopic=False, delayed=False, seed=0):
    """EEG and ECG with a heartbeat whose T wave has a field of its own; and that heartbeat."""
    rng, t = np.random.default_rng(seed), np.arange(30000) / 250
    brain = sk.simulation.eeg(120, n_channels=19, blinks=False).raw
    beats = beat_times(rng, 120, 70)
    odd = ectopic & (np.arange(len(beats)) % 6 == 3)
    beats[odd] -= 0.25
    vector = heart_vector(t, beats[~odd]) * (1 + 0.2 * np.sin(1.5 * t))
    extra = -1.5 * bumps(t, beats[odd], 0.025, 0.03) + 0.6 * bumps(t, beats[odd] + 0.25, 0.06, 0.06)
    places = np.array([channel["loc"][:3] for channel in brain.info["chs"]])
    fields = (places - places.mean(0)) / 0.05 @ rng.normal(size=(3, 4))
    heart = size * fields @ [*vector, extra]
    if delayed:
        heart = (
            size * fields[:, :3] @ [bumps(t, beats + lag, 0.04, 0.05) for lag in (0.25, 0.38, 0.55)]
        )
    lead = 1e-3 * (vector[0] + extra) + 1e-5 * rng.normal(size=len(t))
    raw = as_raw(
        [*(brain.get_data() + heart), lead],
        kind=["eeg"] * 19 + ["ecg"],
        names=[*brain.ch_names, "ECG"],
    )
    return raw, heart


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({"size": 3e-6}, 0.6),
        ({"size": 2e-5}, 0.25),
        ({"size": 2e-5, "ectopic": True}, 0.3),
        ({"size": 1.5e-4, "delayed": True}, 0.1),
    ],
)
def test_heartbeats_faint_ectopic_and_delayed(options, most):
    raw, heart = with_heart(**options)
    taken = (raw.get_data() - cleaned_with_notes(raw, targeted=True)[0].get_data())[:19]
    assert distance(band(taken, 250, 1, None), band(heart, 250, 1, None)) < most


@pytest.mark.parametrize("with_lead", [False, True])
@pytest.mark.parametrize("sfreq", [625.0, 2048.0])
def test_heartbeats_at_a_high_rate_go_as_well_as_at_a_low_one(sfreq, with_lead):
    raw, heart = with_heart(size=2e-5)
    raw.resample(sfreq).drop_channels([] if with_lead else ["ECG"])
    heart = mne.filter.resample(heart, sfreq, 250, npad="auto")
    taken = (raw.get_data() - cleaned_with_notes(raw, targeted=True)[0].get_data())[:19]
    assert distance(band(taken, sfreq, 1, None), band(heart, sfreq, 1, None)) < 0.25


def test_another_run_with_and_without_its_ecg_channel():
    ica = sk.clean(with_heart(2e-5)[0], targeted=True)[1]
    raw, heart = with_heart(2e-5)
    for run in (raw.copy().crop(31.1), raw.copy().crop(31.1).pick("eeg")):
        taken = removed(ica, run)[:19]
        assert (
            distance(band(taken, 250, 1, None), band(heart[:, run.first_samp :], 250, 1, None))
            < 0.3
        )


@pytest.mark.parametrize("seed", range(3))
def test_unrelated_beats_change_nothing(seed):
    raw = with_heart(0, seed=seed)[0]
    np.testing.assert_array_equal(sk.clean(raw, targeted=True)[0].get_data(), raw.get_data())
    assert np.abs(removed(sk.clean(with_heart(2e-5)[0], targeted=True)[1], raw)).max() < 5e-6


@pytest.mark.filterwarnings(
    "ignore:FastICA did not converge",
    "ignore:No average EEG reference",
    "ignore:Using n_components",
)
@pytest.mark.parametrize(
    ("method", "whitened"), [("fastica", False), ("fastica", True), ("infomax", False)]
)
def test_the_user_s_own_ica(method, whitened, tmp_path):
    raw = filtered(BLINKING.raw)
    noise_cov = mne.make_ad_hoc_cov(raw.info) if whitened else None
    theirs = mne.preprocessing.ICA(
        10, method=method, noise_cov=noise_cov, random_state=0, max_iter=60
    ).fit(raw, decim=2)
    cleaned, ica, _ = cleaned_with_notes(BLINKING.raw, ica=theirs, targeted=True)
    assert theirs.exclude == [] and theirs.labels_ == {} and ica.method == method
    assert share_left(BLINKING, cleaned, "blink") < 0.3
    back = sk.read_ica(ica.save(path := tmp_path / "a-ica.fif") and path)
    assert distance(back.apply(BLINKING.raw.copy()).get_data(), cleaned.get_data()) < 1e-6

    cleaned, linear, _ = cleaned_with_notes(raw, ica=theirs)
    assert type(linear) is type(theirs) and linear.exclude == ica.exclude
    assert (
        distance(cleaned.get_data(), theirs.apply(raw.copy(), exclude=ica.exclude).get_data())
        < 1e-9
    )

    theirs.exclude = [next(k for k in range(10) if k not in ica.exclude)]
    cleaned, chosen, said = cleaned_with_notes(raw, ica=theirs, targeted=True)
    assert chosen.exclude == theirs.exclude and "ica.exclude does not list them" in said
    assert distance(cleaned.get_data(), theirs.apply(raw.copy()).get_data()) < 1e-6


def test_clear_errors(ica):
    with pytest.raises(ValueError, match="Leave them out with ica"):
        sk.clean(BLINKING.raw, ica=ica, n_components=5)
    with pytest.raises(RuntimeError, match="not fitted"):
        sk.clean(BLINKING.raw, ica=sk.JADE())
    with pytest.raises(TypeError, match="not both"):
        sk.clean(BLINKING.raw, rng=1, random_state=2)


def test_a_source_without_a_waveform_is_not_removed_whole(monkeypatch):
    monkeypatch.setattr("mne_skewbss.sources.heart._fields._ABOVE_CHANCE", np.inf)
    raw = with_heart(2e-5)[0]
    cleaned, ica, said = cleaned_with_notes(raw, targeted=True)
    assert ica.exclude == ica.labels_["ecg"] == [] and "no artefact waveform" in said
    np.testing.assert_array_equal(cleaned.get_data(), raw.get_data())
