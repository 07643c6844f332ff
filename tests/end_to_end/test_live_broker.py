"""`check` left running on a real broker, through all that goes wrong there."""

import re
import signal

import pandas as pd
import pytest
from brokers import DM_MPI, Fleet, Mosquitto, Watched
from support import assert_same_files, finished, kill_all, ranks_of

from dm_mpi import Scenario, decide

pytestmark = pytest.mark.slow

NAMES = list("abcdefghijkl")


def latest(client):
    return {said["agent"]: said for said in client.heard}


def test_a_run_outlasts_its_sensors_its_broker_and_its_own_death(tmp_path):
    places = "".join(f"{name},{k % 4},{k // 4}\n" for k, name in enumerate(NAMES))
    (tmp_path / "places.csv").write_text("name,x,y\n" + places)
    with Mosquitto(tmp_path) as broker, Fleet(broker, NAMES, 0.05) as fleet:
        check = "check", broker.url + "/sensors/{agent}", "--positions", "places.csv", "--out=run"
        model = "--target=t", "--resolution=1.5", "--memory=20", "--expire=20", "--tick=0.05"
        more = "--publish", broker.url + "/status/{agent}", "--checkpoint-every=70", "-n", 2
        with Watched(tmp_path, *check, *model, *more) as run, broker.client("status/#") as client:
            run.until(lambda: sum(bool(s["decision"]) for s in latest(client).values()) == 12)
            asked = re.findall(r"(\S+) 0 (sensors/.*)", broker.log.read_text())
            assert sorted(topic for _, topic in asked) == [f"sensors/{name}" for name in NAMES]
            assert len({who for who, _ in asked}) == 2

            fleet.offsets |= {"f": 6, "a": None}
            run.says(" f dissents")
            run.says(" a is silent")
            run.until(lambda: latest(client)["f"]["dissents"] and latest(client)["a"]["silent"])
            run.until(lambda: run.summary().get("dissenters") == ["f"])
            run.until(lambda: run.summary()["counts"]["winner"] == 10)
            assert [entry["agent"] for entry in run.summary()["silent"]] == ["a"]
            assert "f" in pd.read_csv(run.out / "dissent.csv").query("ongoing == 1").agent.tolist()
            run.until((run.out / "report.html").exists)

            broker.stop()
            run.says("went away")
            broker.start()
            run.says("is back.")
            fleet.offsets["a"] = 0
            run.says(" a is back")
            with broker.client("status/#") as newcomer:  # the broker had forgotten them
                run.until(lambda: len(latest(newcomer)) == 12 and latest(newcomer)["f"]["dissents"])
            run.until(lambda: any(run.out.glob("checkpoints/[0-9]*")))
            assert len(ranks_of(run.job)) == 2
            kill_all(run.job)

        with Watched(tmp_path, "check", "--resume", "run") as run:
            run.says(" f dissents")
            run.says("readings have arrived")
            broker.send("sensors/c", b"\xff\x00", '{"t": [1]}', "x" * 10**6)
            run.until(lambda: run.summary()["live"]["bad_payloads"] == 3)
            run.until(lambda: run.summary()["counts"]["winner"] == 11)
            summary = run.end(signal.SIGINT)
    assert (summary["ended"], summary["dissenters"], summary["silent"]) == ("terminated", ["f"], [])
    assert any("3 bad payloads" in note for note in summary["notes"])
    assert any(note.startswith("Resumed after") for note in summary["notes"])

    again = "run", "--config=run/scenario.toml", "--data=run/sample-log", "--out=again", "-n", 3
    job = finished(*DM_MPI, *again, "--no-report", cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert_same_files(run.out, tmp_path / "again")
    assert (run.out / "dissent.csv").read_text() == (tmp_path / "again/dissent.csv").read_text()


def test_ctrl_c_ends_several_ranks_with_their_results_even_between_long_ticks(tmp_path):
    with Mosquitto(tmp_path) as broker:
        data = "--data", broker.url + "/{agent}", "--intercept", "--adapt=rls", "--agents=4"
        with Watched(tmp_path, "run", *data, "--tick=3600", "--out=run", "-n", 2) as run:
            run.says("Listening to 4 sensors")
            broker.send("3", "1.5", "2.5")
            summary = run.end(signal.SIGINT)
    assert (summary["iterations"], summary["live"]["readings"]) == (1, 2)
    assert pd.read_csv(run.out / "agents.csv").psi_1.tolist() == [0, 0, 0, 2]
    assert {"report.html", "checkpoints"} <= {path.name for path in run.out.iterdir()}
    assert summary["ended"] == "terminated"


def test_the_survivors_go_on_when_the_root_dies(tmp_path):
    with Mosquitto(tmp_path) as broker, Fleet(broker, "012345", 0.05):
        data = "--data", broker.url + "/sensors/{agent}", "--target=t", "--intercept", "--agents=6"
        more = "--tick=0.05", "--survive", "--no-report", "--out=run", "-n", 3
        with Watched(tmp_path, "run", *data, *more) as run:
            run.until(lambda: run.summary().get("iterations", 0) > 3)
            ranks_of(run.job)[0].kill()
            run.until(lambda: run.summary().get("lost") and run.summary()["live"]["readings"])
            summary = run.end(signal.SIGTERM)
    again = decide(Scenario(data=run.out / "sample-log", intercept=True, agents=6))
    assert (len(summary["lost"]), again.summary["iterations"]) == (2, summary["iterations"])
    assert "lacks" not in str(again.summary["notes"])
