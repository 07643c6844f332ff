"""Installed outside the checkout, as users do it, the package runs, checks and sweeps."""

import json
import sys

import pytest
from end_to_end.launch.jobs import copy_sources, plain_run, run

import dm_mpi

pytestmark = pytest.mark.timeout(1200)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    names = "dm_mpi", "pyproject.toml", "setup.py", "MANIFEST.in", "README.md", ".gitignore"
    return copy_sources(tmp_path_factory.mktemp("source"), *names)


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    venv = tmp_path_factory.mktemp("venv")
    run(sys.executable, "-m", "venv", "--without-pip", venv)
    return venv


@pytest.fixture
def pip(venv, tmp_path):
    """The environment's pip, with the package removed and a compiler that does not optimise.

    That takes a third of the time, and the results must be the same to the bit.
    """
    compiler = tmp_path / "cc"
    compiler.write_text('#!/bin/sh\nexec cc "$@" -O0\n')
    compiler.chmod(0o755)

    def pip(*words):
        python = venv / "bin/python"
        run(sys.executable, "-m", "pip", "--python", python, *words, env={"CC": compiler})

    pip("uninstall", "--yes", "dm-mpi")
    assert not (venv / "bin/dm-mpi").exists()
    return pip


def check_main_job(venv, ranks, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expected = plain_run(tmp_path / "plain")
    monkeypatch.delenv("OMPI_ALLOW_RUN_AS_ROOT", raising=False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    monkeypatch.setenv("PATH", f"{venv / 'bin'}:/usr/bin:/bin")
    assert f"modules in {venv}" in run("dm-mpi", "doctor").stdout
    summary = json.loads(run("dm-mpi", "run", "-n", ranks, "--json", "--out", "run").stdout)
    assert (summary["agents"], summary["ranks"], summary["agreed"]) == (80, ranks, True)
    assert (tmp_path / "run/agents.csv").read_bytes() == expected
    assert "</html>" in (tmp_path / "run/report.html").read_text()
    run("dm-mpi", "example", "demo")
    checked = run("dm-mpi", "check", "demo/readings.csv", "--positions", "demo/stations.csv")
    assert checked.stdout.startswith("3 of 30 sensors differ")
    run("dm-mpi", "sweep", "--vary", "rule=atc,multitask", "--trials", 2, "--out", "sweep")
    assert len((tmp_path / "sweep/sweep.csv").read_text().splitlines()) == 3


def test_a_wheel_built_from_the_source_distribution(source, venv, pip, tmp_path, monkeypatch):
    # By way of the source distribution, so that a file missing from either is noticed.
    make_sdist = f"from setuptools.build_meta import build_sdist; build_sdist({str(tmp_path)!r})"
    run(sys.executable, "-c", make_sdist, cwd=source)
    (sdist,) = tmp_path.glob("*.tar.gz")
    pip("wheel", "--no-deps", "--no-cache-dir", "--wheel-dir", tmp_path, sdist)
    (wheel,) = tmp_path.glob("*.whl")
    assert wheel.name.startswith(f"dm_mpi-{dm_mpi.__version__}-")
    pip("install", "--no-compile", f"{wheel}[openmpi]")
    check_main_job(venv, 4, tmp_path, monkeypatch)


def test_a_git_url(source, venv, pip, tmp_path, monkeypatch):
    nobody = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    run("git", "init", cwd=source)
    run("git", "add", ".", cwd=source)
    run("git", *nobody, "commit", "--no-gpg-sign", "--message", "Sources", cwd=source)
    pip("install", "--no-compile", f"git+{source.as_uri()}", "openmpi")
    check_main_job(venv, 3, tmp_path, monkeypatch)
