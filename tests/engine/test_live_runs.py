"""Runs that follow the clock, what they refuse, and --expire."""

import os
import signal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from brokers import Watched
from support import Stepper, level_data

from dm_mpi import InputError, Scenario, check, decide
from dm_mpi.cli import flags

NOWHERE = "mqtt://127.0.0.1:1/"  # refused before it is tried


@pytest.mark.slow
def test_nobody_waits_for_a_pipe_and_sigterm_leaves_results_to_resume(tmp_path):
    for name in "012":
        os.mkfifo(tmp_path / name)
    words = "run", "--data={agent}", "--agents=3", "--target=d", "--intercept", "--adapt=rls"
    with Watched(tmp_path, *words, "--tick=0.02", "--out=run", "--no-report") as run:
        run.says("Listening")
        (tmp_path / "1").write_text("d\n4\n")
        run.says("readings have arrived")
        summary = run.end(signal.SIGTERM)
    assert pd.read_csv(run.out / "agents.csv").samples.tolist() == [0, 1, 0]
    for path in (run.out / "sample-log").iterdir():
        path.unlink()
    with Watched(tmp_path, "run", "--resume=run", "--no-report") as run:
        run.says("Listening")
        (tmp_path / "2").write_text("7\n")
        run.says("readings have arrived")
        assert run.end(signal.SIGTERM)["iterations"] > summary["iterations"]
    assert pd.read_csv(run.out / "agents.csv").psi_1.tolist() == pytest.approx([0, 4, 7])


def test_check_remembers_200_ticks_and_its_log_gives_the_same_bits(tmp_path):
    os.mkfifo(tmp_path / "0")
    settings = {"topology": nx.cycle_graph(4), "no_report": True, "quiet": True}
    out, pipes = tmp_path / "run", f"{tmp_path}/{{agent}}"
    live = check(pipes, tick=1e-4, iterations=30, out=out, **settings)
    again = check(out / "sample-log", **settings)
    assert live.summary["memory"] == again.summary["memory"] == 200
    assert again.table.equals(live.table)
    assert again.history.equals(live.history)
    with pytest.raises(InputError, match="the live run itself"):
        check(out / "sample-log", out=out, overwrite=True, **settings)


def test_a_silent_sensor_loses_its_vote_and_gets_it_back():
    data = level_data([1, 1, 1, 5, 5], 600)
    for agent in (0, 1):
        data[agent][0][100:400] = np.nan
    settings = {"data": data, "topology": nx.path_graph(5), "rule": "plurality", "adapt": "rls"}
    assert Stepper(**settings).step(390)["w"] == pytest.approx(1)
    run = Stepper(expire=30, **settings)
    assert not run.step(130)["expired"].any()
    assert run.step()["expired"].tolist() == [1, 1, 0, 0, 0]
    assert run.step(260)["w"] == pytest.approx(5)
    assert run.step(200)["w"] == pytest.approx(1)

    result = decide(Scenario(expire=30, iterations=390, **settings))
    assert [(s["agent"], s["since"]) for s in result.summary["silent"]] == [("0", 100), ("1", 100)]
    assert result.dissenters == ["2"]
    assert result.table.samples.tolist() == [100, 100, 390, 390, 390]


def test_nobody_expires_while_a_run_goes_on_past_its_data():
    weather = np.sin(np.arange(200) / 9) + np.random.default_rng(0).normal(0, 0.05, (6, 200))
    readings = pd.DataFrame(dict(zip("abcdef", weather, strict=True)))
    expiring, plain = check(readings, expire=2), check(readings)
    assert expiring.summary["silent"] == []
    assert expiring.w.tolist() == plain.w.tolist()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--tick=1"], "Add --data"),
        (["--data=absent.csv", "--tick=1"], "follows the clock"),
        (["--data=absent/{agent}", "--intercept", "--tick=1"], "no agent has a named pipe"),
        ([f"--data={NOWHERE}all"], "which topic is whose"),
        (["--data=mqtt:///{agent}"], "no address"),
        ([f"--data={NOWHERE}a+/{{agent}}"], "no valid topic"),
        ([f"--data={NOWHERE}{{agent}}", "--neighbors=3"], "Give --positions"),
        ([f"--data={NOWHERE}{{agent}}", "--time-column=t"], "when they arrive"),
        ([f"--data={NOWHERE}s/{{agent}}", f"--publish={NOWHERE}s"], "write over the readings"),
    ],
)
def test_what_cannot_be_live_is_refused(words, message):
    with pytest.raises(InputError, match=message):
        decide(flags.parse(words))


@pytest.mark.parametrize("flag", ["--data=", "--publish=", "--pubish=", ""])
@pytest.mark.parametrize("start", ["mqtt://ann:s3cret", "mqtts://:a/s3cret#@", "tcp://ann:s3cret"])
def test_a_password_in_an_address_is_refused_and_not_repeated(flag, start):
    with pytest.raises(InputError) as refusal:
        flags.parse([f"{flag}{start}@127.0.0.1:1/{{agent}}"])
    assert "s3cret" not in str(refusal.value)
