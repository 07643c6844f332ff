"""The direction of imports, and what a worker rank and a plain run load."""

import ast
import re
import sys

import pytest
from support import ROOT, finished

PACKAGE = ROOT / "dm_mpi"
LAYERS = {
    "agents": set(),
    "comm": set(),
    "world": {"agents"},
    "formats": {"agents", "world", "scenario", "scenario_checks"},
    "report": {"agents", "world", "formats"},
    "engine": {"agents", "comm", "world", "formats", "report", "scenario", "scenario_checks"},
}
LAYERS["experiments"] = LAYERS["engine"] | {"engine"}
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
        assert not forbidden(layer, imports(path.read_text(), path.suffix)), path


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
    assert not loaded & heavy


def test_a_plain_run_needs_no_mpi(tmp_path):
    code = f"from dm_mpi.cli.main import main; assert main(['run', '--out', '{tmp_path}']) == 0"
    assert "mpi4py" not in loaded_by(f"from dm_mpi import *; decide(Scenario())\n{code}")


def test_help_loads_no_numpy():
    assert "numpy" not in loaded_by("from dm_mpi.cli.main import main; main(['run', '--help'])")
