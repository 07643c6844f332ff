"""The direction of imports, and what a worker rank and a plain run load."""

import ast
import re
import sys

import pytest
from support import ROOT, finished

from dm_mpi.agents.rules import RULES

PACKAGE = ROOT / "dm_mpi"
SCENARIO = {"options", "scenario"}
LAYERS = {
    "agents": set(),
    "comm": set(),
    "options": {"agents", "attacks", "scenario"},
    "world": {"agents", *SCENARIO},
    "attacks": {"agents", "world", *SCENARIO},
    "formats": {"agents", "world", *SCENARIO},
    "metrics": {"agents", "world", "formats", *SCENARIO},
    "report": {"world", "formats"},
    "engine": {"agents", "attacks", "comm", "world", "formats", "metrics", *SCENARIO},
}
LAYERS["experiments"] = LAYERS["engine"] | {"engine", "report"}
WRITES_THE_REPORT = PACKAGE / "engine/run_folder.py"
FOR_ALL = {"arrays", "errors", "limits"}


def imports(source, suffix=".py"):
    if suffix == ".pxd":
        return set(re.findall(r"^(?:from|cimport) ([\w.]+)", source, re.MULTILINE))
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "relative imports hide their direction"
            found |= {f"{node.module}.{alias.name}" for alias in node.names}
    return {name.removeprefix("cython.cimports.") for name in found}


def forbidden(layer, names):
    own = {name.split(".")[1] for name in names if name.startswith("dm_mpi.")}
    outside = {name.split(".")[0] for name in names}
    wrong = own - LAYERS.get(layer, own) - FOR_ALL - {layer}
    return wrong | (outside & {"mpi4py"} if layer != "comm" else set())


def test_imports_point_one_way():
    files = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pxd")]
    assert len(files) > 50
    for path in files:
        layer = path.relative_to(PACKAGE).parts[0]
        wrong = forbidden(layer, imports(path.read_text(), path.suffix))
        assert wrong == ({"report"} if path == WRITES_THE_REPORT else set()), path


def rules_named(source):
    """The built-in rules that code imports, or mentions by class or by name."""
    classes = {path.partition(":")[2] for path in RULES.values()}
    found = {name for name in imports(source) if re.match(r".*\.rules\.(?!base\.|RULES)", name)}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name) and node.id in classes:
            found.add(node.id)
        elif isinstance(node, ast.Compare) and "rule" in ast.unparse(node.left):
            found |= set(re.findall(r"'([\w-]+)'", ast.unparse(node))) & RULES.keys()
    return found


def test_the_engine_names_no_rule():
    for layer in ("engine", "comm", "world", "metrics"):
        for path in (PACKAGE / layer).rglob("*.py"):
            assert not rules_named(path.read_text()), path


@pytest.mark.parametrize(
    "line",
    [
        "isinstance(rule, Plurality)",
        "scenario.rule in ('atc', 'other')",
        "from dm_mpi.agents.rules.plurality.ruling import STOP_EVERY",
    ],
)
def test_the_check_finds_a_named_rule(line):
    assert rules_named(line)


@pytest.mark.parametrize(
    "line",
    [
        "from dm_mpi import world",
        "import dm_mpi.comm.communicator",
        "def f():\n from cython.cimports.dm_mpi.world.gaussian import gaussian",
        "from mpi4py import MPI",
    ],
)
def test_the_check_finds_a_wrong_import(line):
    assert forbidden("agents", imports(line))


def loaded_by(code):
    job = finished(sys.executable, "-c", f"import sys\n{code}\nprint(*sys.modules)")
    assert job.returncode == 0, job.stderr
    return set(job.stdout.split())


def test_a_worker_rank_loads_little():
    loaded = loaded_by("import dm_mpi.run, dm_mpi.cli.run, dm_mpi.engine.execute")
    heavy = {"scipy", "pandas", "networkx", "matplotlib", "argparse", "numpy.random", "tqdm"}
    assert not loaded & {*heavy, "dm_mpi.report"}


def test_a_plain_run_needs_no_mpi(tmp_path):
    code = f"from dm_mpi.cli.main import main; assert main(['run', '--out', '{tmp_path}']) == 0"
    assert "mpi4py" not in loaded_by(f"from dm_mpi import *; decide(Scenario())\n{code}")


def test_help_loads_no_numpy():
    assert "numpy" not in loaded_by("from dm_mpi.cli.main import main; main(['run', '--help'])")
