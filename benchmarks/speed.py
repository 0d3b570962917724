"""Speed beside what an MNE user would run instead, as ratios in one process."""

import subprocess
import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
from _labs import adult, with_places
from _shared import as_raw, data_folder, files, mne_recipe, seconds, show, sources
from mne_denoise.dss import IterativeDSS, SkewDenoiser
from pyriemann.geometry.ajd import uwedge
from qndiag import qndiag
from sklearn.decomposition import FastICA
from threadpoolctl import threadpool_limits

import mne_skewbss as sk

RNG = np.random.default_rng(0)
HEAD = ["Job", "Seconds", "Times faster"]


def row(job, peer, ours, theirs):
    return [job, f"{1000 * ours:.1f}", peer, f"{1000 * theirs:.1f}", theirs / ours]


def ten_minutes(part):
    return mne.io.RawArray(np.tile(part.resample(500).get_data(), 5)[:, :300_000], part.info)


def mne_job(raw):
    return mne_recipe(raw, decim=5, fit_on=raw.copy().filter(1, 40))


def spread(values, digits):
    return f"{np.median(values):.{digits}f} ({min(values):.{digits}f}-{max(values):.{digits}f})"


def in_turns(peer, jobs, n_runs):
    """Time the peer and the jobs in turn, each as the best of three, and give rows of a table."""
    everything = [peer, *jobs.values()]
    times = np.array([[seconds(job, 3) for job in everything] for _ in range(n_runs)]).T
    rows = [[name, spread(own, 2), spread(times[0] / own, 1)] for name, own in zip(jobs, times[1:])]
    return spread(times[0], 2), rows, dict(zip(jobs, times[1:]))


def cleaning(path):
    raw = ten_minutes(sk.read_raw(path).load_data())
    data, latest = raw.get_data(), {}

    def targeted():
        latest["ica"] = sk.clean(raw, targeted=True)[1]

    def on_one_thread():
        with threadpool_limits(1):
            sk.clean(raw, targeted=True)

    blinks, floor = '``clean(raw, artifacts="eog")``', "One covariance and one projection"
    jobs = {
        "``clean(raw, targeted=True)``": targeted,
        "``assess_cleaning`` after it": lambda: sk.assess_cleaning(raw, latest["ica"]),
        # A copy of the ICA brings none of the cleaning's detections.
        "``assess_cleaning`` on its own": lambda: sk.assess_cleaning(raw, latest["ica"].copy()),
        "``clean(raw, targeted=True)``, one thread": on_one_thread,
        '``clean(raw, artifacts="all", targeted=True)``': lambda: sk.clean(
            raw, artifacts="all", targeted=True
        ),
        "``clean(raw)``": lambda: sk.clean(raw),
        blinks: lambda: sk.clean(raw, artifacts="eog"),
        floor: lambda: data @ data.T @ data,
    }
    theirs, rows, times = in_turns(lambda: mne_job(raw), jobs, 5)
    show("64 channels x 10 min x 500 Hz, 5 runs", HEAD, [["MNE's recipe", theirs, "1"], *rows])
    print(f"\nBlinks alone take {spread(times[blinks] / times[floor], 1)} times that floor.")


def study(path):
    def command(*words):
        return lambda: subprocess.run([sys.executable, *words], capture_output=True, check=True)

    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "in")
        source.mkdir()
        # Unfiltered, this file keeps FastICA from converging, which would flatter us.
        raw = with_places(adult(path)).filter(1, 40)
        for number in range(8):
            raw.save(source / f"{number}_raw.fif")
        call = ["-m", "mne_skewbss", "clean", source, "--out", Path(folder, "out"), "--overwrite"]
        jobs = {
            f"``{' '.join(['mne-skewbss clean', *flags])}``": command(*call, *flags)
            for flags in ([], ["--no-report"])
        }
        script = command(Path(__file__).with_name("_mne_script.py"), source, folder)
        theirs, rows, _ = in_turns(script, jobs, 3)
    show("Eight files, 3 runs", HEAD, [["An MNE script", theirs, "1"], *rows])


def skewness(n_rows, n_samples):
    true = np.vstack([RNG.gamma(2, size=(4, n_samples)), RNG.normal(size=(n_rows - 4, n_samples))])
    data = RNG.normal(size=(n_rows, n_rows)) @ true
    ours = seconds(
        lambda: sk.solvers.skewness_ica(sk.solvers.whiten(data, single=True)[0], 4, tol=1e-6, rng=0)
    )
    theirs = seconds(lambda: IterativeDSS(SkewDenoiser(), 4, random_state=0).fit(data), 3)
    return row(f"4 skewed sources of {n_rows} x {n_samples}", "mne-denoise", ours, theirs)


def diagonalising():
    mixing, noise = RNG.normal(size=(32, 32)), 0.03 * RNG.normal(size=(20, 32, 32))
    matrices = (mixing * RNG.uniform(0.1, 2, (20, 1, 32))) @ mixing.T + noise @ noise.mT / 32

    def measured(solver):
        product = solver(matrices)[0] @ mixing
        index = sk.metrics.separation_index(product / np.linalg.norm(product, axis=1)[:, None])
        return f"(index {index:.1e})", seconds(lambda: solver(matrices), 30)

    quality, ours = measured(sk.solvers.ffdiag)
    for name, solver in (("uwedge", uwedge), ("qndiag", qndiag)):
        other, theirs = measured(solver)
        yield row(f"FFDIAG, 20 of 32 x 32 {quality}", f"{name} {other}", ours, theirs)


def hearts(headers):
    ecgs = [sk.read_raw(header).filter(0.5, 30, picks="all") for header in headers]
    ours = seconds(lambda: [sk.AtrialICA().fit(ecg) for ecg in ecgs])
    theirs = seconds(lambda: [FastICA(8, random_state=0).fit(ecg.get_data().T) for ecg in ecgs])
    yield row("``AtrialICA.fit``, 12 leads x 10 s", "FastICA", ours / len(ecgs), theirs / len(ecgs))
    leads = as_raw(RNG.normal(size=(8, 8)) @ RNG.laplace(size=(8, 60000)), 1000, "ecg")
    ours, blocks = (
        seconds(lambda: sources(sk.OnlineJADE(), leads)),
        np.split(leads.get_data().T, 30),
    )
    theirs = seconds(lambda: [FastICA(random_state=0).fit_transform(block) for block in blocks])
    job = "``OnlineJADE``, 8 leads x 60 s x 1 kHz"
    yield row(job, "FastICA on 2 s blocks", ours, theirs)
    yield [job, f"{1000 * ours:.1f}", "real time", "60000", round(60 / ours)]


if __name__ == "__main__":
    data = data_folder(__doc__)
    path = files(data, "eegmmidb/*R03.edf")[0]
    cleaning(path)
    study(path)
    rows = [skewness(*size) for size in ((64, 300_000), (32, 60_000), (8, 5000))]
    rows += [*diagonalising(), *hearts(files(data, "chapman/*.hea")[:20])]
    show("The other methods", ["Job", "ms", "Beside", "ms", "Times faster"], rows)
