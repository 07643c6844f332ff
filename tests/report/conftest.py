"""Real runs, each made once by the command and read back from its folder."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest

from dm_mpi import check
from dm_mpi.cli.main import main
from dm_mpi.formats.folder import read_record, write_columns

FLAGS = {
    "majority": "--seed 1",
    "anchor": "--rule anchor --anchor 10 --models 4",
    "plurality": "--rule plurality --models 8 --separation 0.57",
    "mobile": "--mobile",
    "trials": "--trials 6 --agents 20 --iterations 600",
    "recorded": "--positions places.csv --neighbors 4 --data readings.csv --agent-column station "
    "--target wind --regressors regional --rule plurality --adapt rls --resolution 0.45",
}


def write_stations(folder):
    """Twenty stations on a continuum of exposures: two stand out, and one has no data."""
    rng = np.random.default_rng(0)
    names = ["Cape North", "Île Sud", *(f"{k:03}" for k in range(17)), "Relay"]
    x, y = rng.random((2, len(names)))
    write_columns(folder / "places.csv", {"id": names, "x": x, "y": y})
    exposure = np.array([2.0, 2.6, *np.linspace(0.85, 1.15, 17)])
    regional = rng.uniform(2, 10, (len(exposure), 150))
    wind = exposure[:, None] * regional + rng.normal(0, 0.2, regional.shape)
    stations = np.repeat(names[:-1], regional.shape[1])
    columns = {"station": stations, "wind": wind.ravel(), "regional": regional.ravel()}
    write_columns(folder / "readings.csv", columns)


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("runs")
    write_stations(home)

    @cache
    def run(name):
        command = [sys.executable, "-m", "dm_mpi.run", "--quiet", "--out", name]
        subprocess.run([*command, *FLAGS[name].split()], cwd=home, check=True)
        return home / name

    return run


@pytest.fixture(scope="session")
def real(run_folder):
    return cache(lambda name: read_record(run_folder(name)))


@pytest.fixture(scope="session")
def example_check(tmp_path_factory):
    """The folder of a check on the package's example."""
    home = tmp_path_factory.mktemp("example")
    assert main(["example", str(home)]) == 0
    return check(home / "readings.csv", positions=home / "stations.csv", out=home / "run").folder


@pytest.fixture(params=FLAGS)
def kind(request):
    return request.param
