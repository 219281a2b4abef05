"""The share of proved models whose certificates recheck with nothing trusted, within 30 s and 10 MB.

Arguments, if any, choose the models whose names contain one of them. Each core takes one model at a time.
"""

import json
import os
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import sympy as sp
from nonlinear_catalogue import PRACTICE, REFERENCE
from recurrence_catalogue import CATALOGUE

import rsdp_verify as rv
from rsdp_verify.model.io.catalogue import example_names

LONGEST_SECONDS, LARGEST_BYTES, LEAST_SHARE = 30, 10**7, 0.8
PAIRS = {entry.name: entry for entry in (*REFERENCE, *PRACTICE)}


def paired_model(entry):
    """The catalogue's regime, for a third of the time, and otherwise a pull towards 0 with unit noise."""
    state, regime = entry.state, entry.regime
    drifts, noises = [regime.drift, [-3 * x for x in state]], [regime.diffusion, sp.eye(len(state)).tolist()]
    return rv.Model(state, [["auto", 2], [1, "auto"]], drifts, noises)


GROUPS = {
    "shipped": {
        name: partial(rv.load, name)
        for name in example_names()
        if name == "resets" or not rv.load(name).is_countable
    },
    "nonlinear": {name: partial(paired_model, entry) for name, entry in PAIRS.items()},
    "recurrence": {name: entry.model for name, entry in CATALOGUE.items()},
}


def examine(group, name):
    """Whether it is fully verified within the limits. None if `check` settled nothing about the long run."""
    found = rv.check(GROUPS[group][name](), timeout=60)
    if found.faults:
        print(f"{name:40} FAULT: {found.faults[0]}", flush=True)
        return False
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        certificate = found.certificate()
    written = time.process_time()
    result = rv.recheck(certificate)
    seconds, size = time.process_time() - written, len(json.dumps(certificate))
    if result.valid and not any(conclusion.is_result for conclusion in result.conclusions):
        print(f"{name:40} nothing is proved", flush=True)
        return None
    is_met = result.fully_verified and seconds <= LONGEST_SECONDS and size <= LARGEST_BYTES
    print(
        f"{name:40} written {written - start:4.1f} s, rechecked {seconds:4.1f} s, {size / 1000:5.0f} kB  "
        f"{'ok' if is_met else result.failure or 'TRUSTED: ' + '; '.join(result.trusted)[:150]}",
        flush=True,
    )
    return is_met


def main(words):
    counts = {}
    for group, models in GROUPS.items():
        chosen = [name for name in models if not words or any(word in f"{group} {name}" for word in words)]
        with ProcessPoolExecutor(os.cpu_count()) as pool:
            answers = list(pool.map(partial(examine, group), chosen))
        counts[group] = answers.count(True), len(answers) - answers.count(None)
    counts["catalogues"] = tuple(map(sum, zip(counts["nonlinear"], counts["recurrence"], strict=True)))
    misses = 0
    for group, (verified, proved) in counts.items():
        is_met = verified >= proved * {"shipped": 1, "catalogues": LEAST_SHARE}.get(group, 0)
        print(f"{'ok  ' if is_met else 'MISS'} {group}: {verified} of {proved} recheck with nothing trusted")
        misses += not is_met
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
