"""A command for the tests of a study, in a module that a worker process can import."""

import os
import warnings

from mne_skewbss._options import bads_option, option


def judge(inst, outputs, report):
    outputs.stage("judging")
    outputs.table("half", ["a"], [[1]])
    if outputs.name == "crash":
        os._exit(3)
    warnings.warn(f"Try {option('targeted', True)}.", RuntimeWarning, stacklevel=1)
    concerns = f"Add T7 to {bads_option()}."
    warnings.warn(concerns, RuntimeWarning, stacklevel=1)
    results = {"verdict": "Fine\x1b[2J", "concerns": concerns, "blink": 1, "blink_left": 0.1}
    return results | {"concern_details": [{"text": concerns, "times": [3.0]}]}
