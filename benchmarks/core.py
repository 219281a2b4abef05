"""The Perron pair against mpmath, `check` against importing sympy, and a dense 300-regime model.

The cost of a `check` is its CPU time, that of its workers included.
"""

from __future__ import annotations

import json
import random
import sys
import tempfile
import time
import timeit
from pathlib import Path

import mpmath
import sympy as sp
from scale import COMMAND, Run, report, run

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.perron.pairs import PerronPair, PerronSolver
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.model.io.catalogue import example_names

PAPER_EXAMPLES = ("ou", "three_state", "reversible")


def dense_chain(size: int) -> tuple[list[list[int]], list[int]]:
    draw = random.Random(size)
    rates = [[draw.randint(1, 9) * (i != j) for j in range(size)] for i in range(size)]
    for i, row in enumerate(rates):
        row[i] = -sum(row)
    return rates, [draw.randint(-9, 4) for _ in range(size)]


def check(*arguments: object) -> Run:
    if (done := run(*COMMAND, "check", *arguments)).status:
        raise SystemExit(f"check {arguments} failed")
    return done


def perron_pair() -> bool:
    rates, beta = dense_chain(30)
    rows, diagonal = [list(map(sp.Integer, row)) for row in rates], list(map(Quantity.of, beta))

    def ours() -> PerronPair:
        return PerronSolver(rows, Budget.of(60)).pair(diagonal, 50)

    pair, seconds = ours(), min(timeit.repeat(ours, number=1, repeat=5))
    with mpmath.workdps(50):
        start = time.perf_counter()
        values, _ = mpmath.eig(mpmath.matrix(rates) + mpmath.diag(beta))
        theirs = time.perf_counter() - start
        agree = abs(max(value.real for value in values) - pair.root.lower) < 1e-45
    tight = all(value.is_within(sp.Rational(1, 10**50)) for value in (pair.root, *pair.vector))
    line = f"Perron pair, N = 30, 50 digits: {1000 * seconds:.1f} ms, mpmath.eig {theirs:.2f} s"
    return report(
        f"{line}, ratio {theirs / seconds:.0f} (target 500)", agree and tight and theirs >= 500 * seconds
    )


def large_model() -> bool:
    rates, beta = dense_chain(300)
    regimes = "".join(f'[[regime]]\ndrift = "{b}*x/2"\ndiffusion = 1\n' for b in beta)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "dense.toml")
        path.write_text(f'state = ["x"]\ngenerator = {rates}\n{regimes}')
        _, seconds, _, megabytes, output = check(path, "--json")
    criteria = json.loads(output)["criteria"]
    proved = all(criteria[name]["threshold"] for name in ("additive", "multiplicative", "mean_contraction"))
    line = f"check, dense, 300 regimes: {seconds:.1f} s, {megabytes:.0f} MB (targets 10 s, 1024 MB)"
    return report(line, proved and seconds <= 10 and megabytes <= 1024)


def examples() -> bool:
    baseline = min(run(sys.executable, "-c", "import sympy").cpu for _ in range(5))
    met = []
    for name in example_names():
        seconds = min(check(name).cpu for _ in range(5 if name in PAPER_EXAMPLES else 1))
        if name in PAPER_EXAMPLES:
            ratio = f"{seconds / baseline:.1f} times import sympy ({baseline:.2f} s; target 4)"
            met.append(report(f"check {name}: {seconds:.2f} s, {ratio}", seconds <= 4 * baseline))
        else:
            met.append(report(f"check {name}: {seconds:.2f} s (target 5 s)", seconds <= 5))
    return all(met)


if __name__ == "__main__":
    sys.exit(not all([perron_pair(), large_model(), examples()]))
