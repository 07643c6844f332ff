"""--ends, --id-column and --coordinates: on both commands, in scenario.toml, and from Python."""

import json

import numpy as np
import pandas as pd
import pytest

from dm_mpi import InputError, Scenario, decide
from dm_mpi.cli.main import main

LINKS = "kind,who,whom\nwire,p,q\nwire,q,r\n"
SITES = "id,tag,x,y\n1,p,10,60\n2,q,11,60\n3,r,10,61\n"  # p is 56 km from q, and 111 km from r
CASES = [
    (LINKS, "--topology in.csv --ends who,whom", 2),
    (SITES, "--positions in.csv --id-column tag --coordinates degrees --radius 60", 1),
]


@pytest.mark.parametrize(("content", "flags", "edges"), CASES)
def test_both_commands_and_a_stored_scenario(tmp_path, monkeypatch, capsys, content, flags, edges):
    flags = flags.split()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text(content)
    assert main(["topology", *flags, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["edges"] == edges
    assert main(["run", *flags, "--models", "1", "--iterations", "5", "--out", "first"]) == 0
    assert main(["run", "--config", "first/scenario.toml", "--out", "again"]) == 0
    assert list(pd.read_csv("again/agents.csv")["agent"]) == list("pqr")
    assert len(np.load("again/replay.npz")["edges"]) == edges


def test_a_run_repeats_what_was_guessed_of_the_positions(tmp_path):
    (tmp_path / "p.txt").write_text("p 60.5 10\nq 61 11\n")
    result = decide(Scenario(positions=tmp_path / "p.txt", neighbors=1, models=1, iterations=5))
    assert any("may be degrees" in note for note in result.summary["notes"])


def test_a_run_of_a_frame_asks_for_it_again(tmp_path, capsys):
    frame = pd.DataFrame({"x": [0, 1], "y": [0, 0]}, index=["p", "q"])
    decide(Scenario(positions=frame, neighbors=1, models=1, iterations=5, out=tmp_path / "run"))
    assert list(pd.read_csv(tmp_path / "run/agents.csv")["agent"]) == ["p", "q"]
    assert main(["run", "--config", str(tmp_path / "run/scenario.toml")]) == 2
    assert "Give --positions again" in capsys.readouterr().err


@pytest.mark.parametrize("command", [["run"], ["topology", "--family", "ring"]])
@pytest.mark.parametrize("flag", ["--ends=a,b", "--id-column=a", "--coordinates=plane"])
def test_a_flag_without_its_file_is_refused(capsys, command, flag):
    assert main([*command, flag]) == 2
    assert flag.partition("=")[0] in capsys.readouterr().err


def test_positions_of_another_type():
    with pytest.raises(InputError, match="positions must be a path, a pandas DataFrame"):
        decide(Scenario(positions=[(0, 0), (1, 1)], neighbors=1))
