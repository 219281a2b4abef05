"""What a release promises, as plain data.

`python tests/released/behaviour.py FILE` records it from whichever rsdp_verify is on the path. Run that on
the released commit, never on later work.
"""

import contextlib
import inspect
import io
import json
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

import rsdp_verify as rv
from rsdp_verify.cli import main

COMMANDS = "check region simulate couple moments convergence audit recheck report examples".split()  # noqa: SIM905
MODELS = Path(__file__).parent / "models"
FEW_PATHS = ["--delta", "0.1", "--steps", "20", "--paths", "50"]
JSON_RUNS = {
    "check": ["check", "ou", "--delta", "0.1"],
    "check free": ["check", "ou", "--free", "gamma"],
    "check countable": ["check", "resets"],
    "region": ["region", "ou", "averaging", "--free", "gamma"],
    "simulate": ["simulate", "ou", *FEW_PATHS],
    "couple": ["couple", "ou", *FEW_PATHS],
    "separation": ["couple", "ou", "--steps", "100", "--paths", "20"],
    "moments": ["moments", "ou", "--delta", "0.1"],
    "convergence": ["convergence", "ou", "--levels", "3", "--paths", "100", "--refinement", "2"],
    "audit": ["audit", str(MODELS / "claims" / "example_3_4.toml")],
    "recheck": ["recheck", str(MODELS.parent.parent / "certificate" / "format_1" / "ou.json")],
}


def output(arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(arguments)
    return out.getvalue()


def parameters(function):
    """Each argument's name, kind and default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def public_names():
    names = {}
    for name in rv.__all__:
        value = getattr(rv, name)
        if inspect.ismodule(value):
            own = [k for k, v in vars(value).items() if getattr(v, "__module__", None) == value.__name__]
            members = getattr(value, "__all__", own)
            names |= {f"{name}.{k}": parameters(getattr(value, k)) for k in members if k[0] != "_"}
            continue
        names[name] = parameters(value)
        if inspect.isclass(value):
            for owner in value.__mro__:
                if owner.__module__.startswith("rsdp_verify"):
                    for member in {*vars(owner), *inspect.get_annotations(owner)}:
                        method = vars(owner).get(member)
                        if member[0] != "_":
                            signature = parameters(method) if inspect.isfunction(method) else None
                            names.setdefault(f"{name}.{member}", signature)
    return names


def flags(command):
    return sorted(set(re.findall(r"^  (--[a-z][a-z0-9-]*)", output([command, "--help"]), re.MULTILINE)))


def key_paths(value, prefix=""):
    if isinstance(value, dict):
        return {p for k, v in value.items() for p in {f"{prefix}/{k}", *key_paths(v, f"{prefix}/{k}")}}
    return {p for entry in value for p in key_paths(entry, prefix)} if isinstance(value, list) else set()


def json_keys(run):
    return sorted(key_paths(json.loads(output([*JSON_RUNS[run], "--json"]))))


def verdicts(name):
    criteria = rv.check(rv.load(MODELS / f"{name}.toml"), digits=12, timeout=120).to_json()["criteria"]
    return {key: {"status": c["status"], "threshold": c["threshold"]} for key, c in criteria.items()}


def paths(name):
    model = rv.load(MODELS / f"{name}.toml")
    run = rv.simulate(model, 0.05, 40, 3, seed=7, every=20)
    with tempfile.TemporaryDirectory() as folder:
        run.save(Path(folder) / "paths.npz")
        saved = sorted(np.load(Path(folder) / "paths.npz"))
    return {
        "states": run.trajectories.tolist(),
        "regimes": run.trajectory_regimes.tolist(),
        "saved": saved,
        "coupled_rate": rv.couple(model, 0.05, 40, 8, seed=7).rate,
    }


if __name__ == "__main__":
    models = sorted(path.stem for path in MODELS.glob("*.toml"))
    record = {
        "names": public_names(),
        "flags": {command: flags(command) for command in COMMANDS},
        "json_keys": {run: json_keys(run) for run in JSON_RUNS},
        "verdicts": {name: verdicts(name) for name in models},
        "paths": {name: paths(name) for name in models},
    }
    sections = (
        f'"{title}": {{\n' + ",\n".join(f'"{k}": {json.dumps(v)}' for k, v in sorted(section.items())) + "\n}"
        for title, section in record.items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(sections) + "\n}\n", encoding="utf-8")
