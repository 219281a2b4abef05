"""`check` at a usual size and at ten times it, its time limit, Ctrl-C, and the refusals past the limits.

The unit is the time of `python -c "import sympy"`. Costs are CPU time, that of the workers included.
"""

from __future__ import annotations

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

COMMAND = [sys.executable, "-m", "rsdp_verify"]
MOST_UNITS, MOST_UNITS_TO_REFUSE, MOST_MEGABYTES, MOST_SECONDS_OVER = 25, 4, 1024, 5


class Run(NamedTuple):
    status: int
    cpu: float
    seconds: float
    megabytes: float
    output: bytes


def run(*command: object) -> Run:
    """The memory is that of the largest process."""
    start, threads = time.perf_counter(), {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | threads
    ) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    cpu, seconds = usage.ru_utime + usage.ru_stime, time.perf_counter() - start
    return Run(os.waitstatus_to_exitcode(status), cpu, seconds, usage.ru_maxrss / 1024, output)


def report(line: str, met: bool) -> bool:
    print(f"{'ok  ' if met else 'MISS'} {line}", flush=True)
    return met


def dense(folder: Path, dimension: int) -> Path:
    """Three regimes. Each drift uses every variable, and the noise depends on the state."""
    draw, state = random.Random(dimension), [f"x{k}" for k in range(dimension)]
    text = f"state = {json.dumps(state)}\ngenerator = [[-2, 1, 1], [1, -2, 1], [1, 1, -2]]\n"
    for _ in range(3):
        damping = {x: draw.randint(12, 18) * round(dimension**0.5) for x in state}
        drift = [
            " + ".join(["1", *(f"({draw.randint(-9, 9) - damping[x] * (x == y)}/10)*{y}" for y in state)])
            for x in state
        ]
        noise = [[f"1 + {draw.randint(1, 5)}*{x}/10"] for x in state]
        text += f"[[regime]]\ndrift = {json.dumps(drift)}\ndiffusion = {json.dumps(noise)}\n"
    (path := folder / f"dense_{dimension}.toml").write_text(text)
    return path


def tridiagonal(folder: Path, size: int, in_csv: bool = False) -> Path:
    """On the line, with every seventh regime unstable."""
    draw = random.Random(size)
    rates = [[draw.randint(1, 9) if abs(i - j) == 1 else 0 for j in range(size)] for i in range(size)]
    for i, row in enumerate(rates):
        row[i] = -sum(row)
    if in_csv:
        (folder / "rates.csv").write_text("\n".join(",".join(map(str, row)) for row in rates))
    text = f'state = ["x"]\ngenerator = {json.dumps("rates.csv" if in_csv else rates)}\n'
    for i in range(size):
        text += (
            f'[[regime]]\ndrift = "{-draw.randint(1, 40) if i % 7 else 1}*x/10 + {i % 5}"\ndiffusion = 1\n'
        )
    (path := folder / f"tridiagonal_{size}{'_csv' * in_csv}.toml").write_text(text)
    return path


def cost(path: Path, unit: float) -> bool:
    done = run(*COMMAND, "check", path, "--json")
    status = json.loads(done.output)["criteria"]["mean_square"]["status"] if done.output else "missing"
    line = f"check {path.stem}: {done.cpu / unit:.1f} units, {done.megabytes:.0f} MB, mean_square {status}"
    # There are two processes at most.
    met = status == "proved" and done.cpu < MOST_UNITS * unit and 2 * done.megabytes < MOST_MEGABYTES
    return report(f"{line} (target {MOST_UNITS})", met)


def refusal(path: Path, unit: float) -> bool:
    done = run(*COMMAND, "check", path)
    line = f"refusal of {path.stem}: {done.cpu / unit:.1f} units (target {MOST_UNITS_TO_REFUSE})"
    return report(line, done.status == 2 and done.cpu < MOST_UNITS_TO_REFUSE * unit)


def time_limit(command: str, path: Path) -> bool:
    loading = run(sys.executable, "-c", "import rsdp_verify as rv, sys; rv.load(sys.argv[1])", path).seconds
    done = run(*COMMAND, command, path, "--timeout", 1)
    line = f"{command} {path.stem} --timeout 1: {done.seconds:.1f} s, of which loading {loading:.1f} s"
    return report(line, done.status in (0, 2) and done.seconds < loading + 1 + MOST_SECONDS_OVER)


def interruption(path: Path, after: float) -> bool:
    # A job in the background ignores SIGINT, and its children would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(
        [*COMMAND, "check", str(path), "--digits", "1000"], stdout=subprocess.DEVNULL
    ) as process:
        time.sleep(after)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
        status, seconds = process.wait(), time.perf_counter() - start
    return report(f"Ctrl-C in check {path.stem}: {seconds:.2f} s (target 1 s)", status == 130 and seconds < 1)


def main(folder: Path) -> bool:
    unit = min(run(sys.executable, "-c", "import sympy").cpu for _ in range(5))
    print(f"     one unit: {unit:.2f} s")
    usual, large = (
        (dense(folder, 3), tridiagonal(folder, 100)),
        (dense(folder, 30), tridiagonal(folder, 1000)),
    )
    met = [cost(path, unit) for pair in zip(usual, large, strict=True) for path in pair]
    met.append(cost(tridiagonal(folder, 1000, in_csv=True), unit))
    beyond = dense(folder, 101), tridiagonal(folder, 1001), tridiagonal(folder, 1001, in_csv=True)
    met += [refusal(path, unit) for path in beyond]
    met += [time_limit("check", path) for path in (large[0], dense(folder, 100))]
    met.append(time_limit("moments", tridiagonal(folder, 300)))
    return all([*met, interruption(large[1], after=12 * unit)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(Path(temporary)))
