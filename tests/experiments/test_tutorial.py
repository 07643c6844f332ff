"""docs/tutorial.md, run as it is printed."""

import re

import numpy as np
import pytest
from experiments.commands import CHECKOUT, read_csv, shell

TEXT = (CHECKOUT / "docs/tutorial.md").read_text(encoding="utf-8")
EXPOSED = ["North Cape", "Seal Island", "West Point", "Gull Rock", "High Moor"]


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", TEXT, re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """The folder in which the commands ran, and for each what the page shows and what came."""
    folder, outputs = tmp_path_factory.mktemp("tutorial"), []
    (folder / "examples").symlink_to(CHECKOUT / "examples")
    for step in re.split(r"^\$ ", "".join(blocks("console")), flags=re.MULTILINE)[1:]:
        command, _, shown = step.replace("\\\n", "").partition("\n")
        status = 2 if shown.startswith("dm-mpi:") else 0
        outputs.append((shown, "".join(shell(command, folder, status))))
    return folder, outputs


def test_every_command_prints_what_the_page_shows(session):
    _, outputs = session
    assert len(outputs) == TEXT.count("\n$ ") > 5
    for shown, printed in outputs:
        pattern = ".*".join(map(re.escape, shown.split("…")))
        assert re.fullmatch(pattern, printed, re.DOTALL), f"{shown}\n{printed}"


def test_the_answer_is_that_of_least_squares_on_the_typical_stations(session):
    folder, _ = session
    readings = read_csv(folder / "stations/readings.csv").dropna()
    typical = readings[~readings.station.isin(EXPOSED)]
    (gain,), *_ = np.linalg.lstsq(typical[["regional_wind"]], typical.wind)
    agents = read_csv(folder / "runs/wind/agents.csv").set_index("agent")
    assert agents.w_1.to_numpy() == pytest.approx(gain, abs=0.01)
    assert list(agents.index[agents.dissents == 1]) == EXPOSED
    assert agents.samples["Oakdale"] == 0
    assert (folder / "runs/wind/report.html").exists()


def test_python_gives_the_same_and_the_table_of_resolutions(session, monkeypatch, capsys):
    folder, _ = session
    monkeypatch.chdir(folder)
    (code,), names = blocks("python"), {}
    exec(code, names)
    agents = read_csv(folder / "runs/wind/agents.csv")
    assert names["result"].w[:, 0].tolist() == agents.w_1.tolist()
    assert (folder / "stations/map.png").read_bytes().startswith(b"\x89PNG")
    printed = r"^(\S+) \[(\S+)\] \{'winner': (\d+), 'runner_up': (\d+).*\} (\d+)$"
    sweep = re.findall(printed, capsys.readouterr().out, re.MULTILINE)
    assert len(sweep) == 6
    for resolution, decision, *counts in sweep:
        assert f"| {resolution} | {float(decision):.2f} | {' | '.join(counts)} |" in TEXT
