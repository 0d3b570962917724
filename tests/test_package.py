import ast
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import mne_skewbss as sk

PACKAGE, ROOT = Path(sk.__file__).parent, Path(__file__).parents[1]
LAYERS = [
    "solvers",
    "recording",
    "files",
    "sources",
    "ica",
    "labels",
    "tasks",
    "viz",
    "report",
    "review",
    "commands",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.level, node.module or "", [alias.name for alias in node.names]
        elif isinstance(node, ast.Import):
            yield from ((0, alias.name, []) for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    above = LAYERS[LAYERS.index(layer) + 1 :]
    for path in (PACKAGE / layer).rglob("*.py"):
        depth = len(path.relative_to(PACKAGE).parts)
        for level, module, _ in imports(path):
            top = module.split(".")[0]
            assert not (level == depth and top in above), path
            assert not (layer == "solvers" and top in ("mne", "_mne_private")), path


def test_each_assignment_is_a_statement_of_its_own():
    for path in PACKAGE.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        assert not any(isinstance(node, ast.NamedExpr) for node in nodes), path


def test_no_source_sees_a_raw():
    for path in (PACKAGE / "sources").rglob("*.py"):
        assert all(module.split(".")[0] != "mne" for _, module, _ in imports(path)), path
        assert not re.search(r"\.inst\b", path.read_text("utf-8")), path


def test_a_study_runs_without_knowing_the_commands():
    for path in (PACKAGE / "commands" / "study").glob("*.py"):
        assert all(level != 2 for level, _, _ in imports(path)), path


def test_private_mne_names_are_imported_in_one_module():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "_mne_private.py"}:
        for level, module, names in imports(path):
            if level == 0 and module.split(".")[0] == "mne":
                assert "._" not in ".".join([module, *names]), path


def test_every_public_name_is_in_the_reference():
    listed = set(re.findall(r"[\w.]+", (ROOT / "doc" / "api.rst").read_text()))
    modules = {"metrics", "simulation", "solvers", "viz"}
    names = {f"{module}.{name}" for module in modules for name in getattr(sk, module).__all__}
    assert names | (set(sk.__all__) - modules) <= listed


@pytest.mark.parametrize(
    "name", ["eeg", "meg", "ecg", "ecg_in_noise", "pregnancy", "changing_mixture", "wrist"]
)
def test_simulations_are_seeded(name):
    a, b, c = (getattr(sk.simulation, name)(6.0, rng=seed).raw.get_data() for seed in (1, 1, 2))
    assert np.array_equal(a, b) and not np.array_equal(a, c)


def test_simulated_parts_add_up(head):
    np.testing.assert_allclose(sum(head.parts.values()), head.raw.get_data())


def test_metrics_in_closed_form():
    t = 2 * np.pi * np.arange(5000) / 500
    r = 1 / np.sqrt(1.01)
    estimate = 3 - 2 * (np.sin(t) + 0.1 * np.cos(t))
    assert sk.metrics.snr(np.sin(t), estimate) == pytest.approx(-10 * np.log10(2 - 2 * r))
    assert sk.metrics.separation_index([[0, -2], [3, 0]]) == 0
    assert sk.metrics.separation_index(np.ones((3, 3))) == 1
    assert sk.metrics.j_index([[2, 1], [0, 2]]) == pytest.approx(1 / 9)
    two_tones = np.sin(6 * t) + np.sin(20 * t)
    assert sk.metrics.spectral_concentration(two_tones, 500) == pytest.approx(0.5, abs=0.01)
    assert sk.metrics.beat_f1([10, 11, 50], [10, 30], 2) == pytest.approx(0.4)


def test_every_public_function_and_class_takes_verbose():
    spaces = (sk, sk.metrics, sk.simulation, sk.solvers, sk.viz)
    things = {name: getattr(space, name) for space in spaces for name in space.__all__}
    lacking = {
        n
        for n, x in things.items()
        if callable(x) and "verbose" not in inspect.signature(x).parameters
    }
    assert lacking == {"Simulated", "Solution"}  # plain records
