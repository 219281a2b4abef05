import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import rsdp_verify as rv

PACKAGE = Path(rv.__file__).parent
LAYERS = [
    {"__init__", "__main__", "cli"},
    {"api", "testing", "plots"},
    {"report"},
    {"claims"},
    {"means"},
    {"analysis", "regions", "strategies", "studies"},
    {"certificate"},
    {"simulation"},
    {"criteria"},
    {"schemes"},
    {"bounds"},
    {"chains"},
    {"model"},
    {"exact"},
    {"files", "errors"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            for package, *rest in ((prefix + alias.name).split(".") for alias in node.names):
                if package == "rsdp_verify" and rest != ["__version__"]:
                    yield rest[0] if rest else "__init__"


def test_imports_point_down():
    upward = [
        (str(path.relative_to(PACKAGE)), part)
        for path in PACKAGE.rglob("*.py")
        for part in imported_parts(path)
        if DEPTH.get(part, 0) < DEPTH[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []


def test_every_public_name_loads():
    assert all(getattr(rv, name) is not None for name in rv.__all__)


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def test_no_import_cycle():
    """Late imports count, and so do those made for type checking alone."""
    modules = {module_name(path): path for path in PACKAGE.rglob("*.py")}
    graph = {
        name: {
            f"{node.module}.{alias.name}" if f"{node.module}.{alias.name}" in modules else node.module
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
            if alias.name != "__version__"
        }
        for name, path in modules.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= set(modules)


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in PACKAGE.rglob("*.py") if path.stem != "__init__")
    assert [folder for folder, size in sizes.items() if size > 20] == []
