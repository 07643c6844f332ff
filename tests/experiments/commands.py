"""Run commands as a user with this environment active would."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd

CHECKOUT = Path(__file__).resolve().parents[2]
_ENVIRONMENT = {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    "PYTHONIOENCODING": "utf-8",
}


def start(command, cwd, **variables):
    return subprocess.Popen(
        ["bash", "-c", f"exec {command}"],
        cwd=cwd,
        env=os.environ | _ENVIRONMENT | variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    )


def shell(command, cwd, status=0, **variables):
    """Standard output and standard error."""
    with start(command, cwd, **variables) as process:
        out, err = process.communicate()
    assert process.returncode == status, f"{command}\n{out}\n{err}"
    return out, err


def read_csv(path):
    """Arrow rounds each number correctly, whatever the version of pandas."""
    return pd.read_csv(path, engine="pyarrow")
