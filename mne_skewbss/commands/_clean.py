"""Remove blinks, the heartbeat and other artefacts from EEG or MEG."""

import argparse
from typing import Any

from ._cleaned import write_cleaned
from ._flags import add_channels, channel_names
from .study._channels import mark_bad
from .study._outputs import Outputs
from .study._tables import write_components

# A recording of up to this many values (32 MB) is read once, and not for each step.
_MOST_PRELOADED = 2**22


class _AnyOrder(list[str]):
    """A list that equals the same words in any order, as an earlier record may hold them."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list) and set(self) == set(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


class _Artifacts(argparse.Action):
    """Takes the words that ``clean`` takes, and spells them in one way."""

    def __call__(self, parser: Any, namespace: Any, words: Any, option_string: Any = None) -> None:
        from ..sources._kinds import artifact_names

        try:
            names = artifact_names([part for word in words for part in word.split(",") if part])
        except ValueError as error:
            raise argparse.ArgumentError(self, str(error)) from error
        setattr(namespace, self.dest, _AnyOrder(names))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's own flags."""
    parser.add_argument(
        "--artifacts",
        nargs="+",
        action=_Artifacts,
        default=_AnyOrder(["eog", "ecg"]),
        metavar="WORD",
        help="any of eog (blinks), ecg (heartbeat), saccade and muscle, or all; by default eog ecg",
    )
    parser.add_argument(
        "--targeted",
        action="store_true",
        help="recommended: subtract only each artefact's waveform, instead of whole components",
    )
    parser.add_argument(
        "--together",
        action="store_true",
        help="fit one ICA for all runs of a session or, outside BIDS, of a folder",
    )
    add_channels(parser, "--picks", help="the channels to clean; by default all EEG and MEG")
    add_channels(parser, "--bads", help="channels to mark as bad and leave untouched")
    parser.add_argument("--n-components", type=int, metavar="N", help="by default the rank")
    parser.add_argument(
        "--n-skewed",
        type=int,
        default=0,
        metavar="N",
        help="also extract other skewed components, such as pops, up to this number in all",
    )
    parser.add_argument("--seed", type=int, default=0, help="by default 0")


def load_if_small(inst: Any) -> None:
    """Hold a short recording in memory. A long one is read piece by piece."""
    if hasattr(inst, "n_times") and inst.n_times * inst.info["nchan"] <= _MOST_PRELOADED:
        inst.load_data()


def _fitted(
    inst: Any,
    outputs: Outputs,
    artifacts: list[str],
    picks: list[str] | None,
    bads: list[str] | None,
    n_components: int | None,
    n_skewed: int,
    seed: int,
    targeted: bool,
) -> tuple[Any, Any]:
    """Return the ICA, and its prepared recording if that holds every principal component."""
    from ..recording._reading import threads_for
    from ..tasks._clean import fit_cleaner

    mark_bad(inst, bads)
    load_if_small(inst)
    outputs.stage("fitting")
    chosen = channel_names(inst, picks)
    options = (tuple(artifacts), chosen, n_components, n_skewed, seed, targeted)
    with threads_for(inst):
        ica, recording = fit_cleaner(inst, *options)
    return ica, recording if n_components is None else None


def process_together(
    inst: Any, outputs: Outputs, report: None, together: bool, **options: Any
) -> dict[str, Any]:
    """Fit and write the ICA of several runs, which ``inst`` holds end to end."""
    from ..labels._label import ComponentLabel

    ica, _ = _fitted(inst, outputs, **options)
    ica.save(outputs.path("-ica.fif"))
    n_sources = len(ica.verdicts_)
    remainder = [
        ComponentLabel(index, "remainder", 0.0, "") for index in range(n_sources, ica.n_components_)
    ]
    table = outputs.path("_components.tsv")
    write_components(table, [*ica.verdicts_, *remainder], ica.exclude, n_sources)
    return {"bads": list(inst.info["bads"])}


def process(
    inst: Any, outputs: Outputs, report: Any, together: bool, **options: Any
) -> dict[str, Any]:
    """Clean one recording."""
    from ..ica._read import read_ica

    if outputs.basis is None:
        ica, recording = _fitted(inst, outputs, **options)
    else:
        ica = read_ica(outputs.basis.paths[0])
        recording = None
        mark_bad(inst, outputs.basis.bads)
        load_if_small(inst)
    return write_cleaned(inst, ica, outputs, report, recording)
