"""The time of `check` on the models that do not contract, and the share of the catalogue that it decides.

Arguments, if any, choose the entries whose names contain one of them. Times are processor times, with the
worker's included.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from recurrence_catalogue import CATALOGUE
from recurrence_held_out import MODELS

import rsdp_verify as rv
from rsdp_verify.exact.workers.isolation import sharing_processes

MOST_IMPORTS, LEAST_SHARE = 10, 0.9
TIMEOUT = float(os.environ.get("TIMEOUT", 20))


def processor_seconds(*arguments):
    def once():
        before = sum(os.times()[2:4])
        subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=False)
        return sum(os.times()[2:4]) - before

    return min(once() for _ in range(3))


def well_file(folder):
    entry = CATALOGUE["radial well in 10 dimensions"]
    state = entry.state.split()
    identity = [[int(x == y) for x in state] for y in state]
    lines = [f"state = {state}", 'generator = [["auto", 1], [2, "auto"]]']
    for k in entry.values:
        lines += [
            "[[regime]]",
            f"drift = {entry.drift.replace('k', str(k)).split(',')}",
            f"diffusion = {identity}",
        ]
    path = Path(folder, "radial_well.toml")
    path.write_text("\n".join(lines), encoding="utf-8")
    return str(path)


def times_are_met():
    unit, met = processor_seconds("-c", "import sympy"), True
    with tempfile.TemporaryDirectory() as folder:
        for name in ("two_wells", "bistable", "logistic", "square_root", well_file(folder)):
            ratio = processor_seconds("-m", "rsdp_verify", "check", name) / unit
            print(
                f"{'ok  ' if ratio <= MOST_IMPORTS else 'MISS'} {Path(name).stem}: {ratio:.1f} times sympy",
                flush=True,
            )
            met &= ratio <= MOST_IMPORTS
    return met


def answer(model):
    found = rv.check(model, criteria=["stays_in_domain", "invariant_measure"], timeout=TIMEOUT).conclusions[
        "diffusion"
    ]
    if found["stays_in_domain"].verdict.is_refuted:
        return "exits", found["stays_in_domain"].by
    measure = found["invariant_measure"]
    return {"proved": "yes", "refuted": "no"}.get(measure.status, "open"), measure.by


@sharing_processes()
def held_out_are_right():
    right = wrong = 0
    for state, domain, generator, drift, noise, exists in MODELS.values():
        found, _ = answer(rv.Model(state.split(), generator, drift, noise, domain=domain or None))
        right += found == ("yes" if exists else "no")
        wrong += found not in ("yes" if exists else "no", "open")
    print(f"Of {len(MODELS)} held-out models, {right} are decided rightly and {wrong} wrongly.", flush=True)
    return not wrong


def main(words):
    met = bool(words) or times_are_met() & held_out_are_right()
    chosen = {name: e for name, e in CATALOGUE.items() if not words or any(word in name for word in words)}
    answers = {}
    with sharing_processes():
        for name, entry in chosen.items():
            answers[name], by = answer(entry.model())
            status = "ok" if answers[name] == entry.answer else "open" if answers[name] == "open" else "WRONG"
            print(f"{status:5} {name:34} {answers[name]:6} {by or ''}", flush=True)
            met &= status != "WRONG"
    # A path that leaves the domain is an answer too, but not one about the invariant measure.
    decided = [name for name in chosen if answers[name] in ("yes", "no")]
    several = [name for name in chosen if " " in chosen[name].state]
    print(
        f"invariant_measure is decided for {len(decided)} of {len(chosen)}, and for "
        f"{len(set(decided) & set(several))} of the {len(several)} in two or more dimensions. "
        f"Another {list(answers.values()).count('exits')} are proved to leave their domain."
    )
    return met and len(decided) >= LEAST_SHARE * len(chosen)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
