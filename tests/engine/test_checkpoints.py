"""Checkpoints, and real kills."""

import json
import random
import resource
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from fleets import fleet
from support import (
    RUN,
    STRONGEST,
    assert_same_files,
    finished,
    kill_all,
    mpirun,
    regression_data,
    started,
    wait_until,
)

from dm_mpi import InputError, Scenario, check, decide


def checkpoints(folder):
    return sorted(folder.glob("checkpoints/[0-9]*.npz"))


def write_readings(path, agents=12, iterations=400):
    data = regression_data([(k % 3 - 1, 0.5) for k in range(agents)], iterations)
    rows = [
        f"{k},{d},{p},{q}" for k, (ds, us) in data.items() for d, (p, q) in zip(ds, us, strict=True)
    ]
    path.write_text("\n".join(["agent,d,p,q", *rows]))
    return f"--agents {agents} --data {path} --target d --regressors p,q"


@pytest.mark.parametrize(
    "words",
    [
        "--nu 0.95 --link-loss 0.2 --drift --change-at 150",
        "--rule anchor --anchor 4 --fail 2@30",
        "--rule plurality --link-loss 0.3 --until-settled --mu 0.05 --iterations 2000",
        "--rule atc --adapt nlms",
        "--rule alone --adapt rls",
        f"--rule {STRONGEST} --agents 8",
        "--mobile --nu 0.9",
        "--mobile --rule plurality --link-loss 0.1",
        "--trials 5 --agents 10",
        "recorded",
    ],
)
def test_a_resumed_run_ends_on_the_same_bits(command, tmp_path, words):
    words = write_readings(tmp_path / "data.csv") if words == "recorded" else words
    words = ["--iterations", "300", "--no-report", *words.split()]
    whole = json.loads(command(*words, "--out", "whole", "--json").out)
    command(*words, "--out", "broken", "--checkpoint-every", 70)
    assert_same_files(tmp_path / "whole", tmp_path / "broken")
    for name in ("agents.csv", "history.csv", "summary.json"):
        (tmp_path / "broken" / name).unlink()
    resumed = json.loads(command("--resume", "broken", "--json").out)
    assert resumed["notes"][-1].startswith("Resumed after")
    assert_same_files(tmp_path / "whole", tmp_path / "broken")
    assert resumed | {"timing": 0, "notes": 0} == whole | {"timing": 0, "notes": 0}


@pytest.mark.timeout(400)
@pytest.mark.parametrize(
    "words",
    [
        "--agents 600 --nu 0.99 --drift --iterations 1000",
        "--mobile --rule plurality --link-loss 0.1 --iterations 1000",
        "--trials 150 --rule anchor --anchor 1 --iterations 50",
        "recorded",
    ],
)
@pytest.mark.slow
def test_sigkill_at_any_moment_loses_nothing(command, tmp_path, words):
    """Six kills each, on one to three ranks. Every other one comes during a write."""
    if words == "recorded":
        words = write_readings(tmp_path / "data.csv", iterations=1500) + " --adapt rls"
    folder, chance, during_a_write = tmp_path / "broken", random.Random(words[:9]), 0
    command(*words.split(), "--out", "whole", "--no-report")
    flags = [*words.split(), "--out", folder, "--checkpoint-every", 5]
    for kill in range(6):
        ranks, before = chance.choice([1, 1, 2, 3]), checkpoints(folder)
        with started(*(RUN if ranks == 1 else mpirun(ranks)), *flags) as job:
            wait_until(lambda before=before: checkpoints(folder) not in ([], before))
            processes = [*job.children(recursive=True), job]
            time.sleep(chance.uniform(0, 0.03))
            while kill % 2 and job.poll() is None:
                wait_until(lambda: list(folder.glob("checkpoints/.partial*")))
                for process in processes:
                    process.suspend()
                if list(folder.glob("checkpoints/.partial*")):
                    break
                for process in processes:
                    process.resume()
            kill_all(job)
            assert job.wait() == -signal.SIGKILL
        during_a_write += bool(list(folder.glob("checkpoints/.partial*")))
        assert not (folder / "summary.json").exists()
        flags = ["--resume", folder]
    assert during_a_write >= 1
    assert finished(*mpirun(2), *flags, "--checkpoint-every", 10**6, "--no-report").returncode == 0
    assert_same_files(tmp_path / "whole", folder)


@pytest.mark.parametrize("start", [RUN, [*RUN, "-n", 3]], ids=["alone", "three ranks"])
@pytest.mark.parametrize("words", ["--iterations 20000", "--trials 16"])
def test_sigterm_writes_a_last_checkpoint(command, tmp_path, start, words):
    folder = tmp_path / "broken"
    with started(*start, *words.split(), "--out", folder) as job:
        wait_until((folder / "scenario.toml").exists)
        job.terminate()
        _, err = job.communicate(timeout=60)
    assert job.returncode == 1
    assert err.count(f"with a checkpoint. Finish it with --resume {folder}") == 1
    assert len(checkpoints(folder)) == 1
    command("--resume", folder, "--no-report")
    command(*words.split(), "--out", "whole", "--no-report")
    assert_same_files(tmp_path / "whole", folder)


@pytest.mark.parametrize("damage", ["cut short", "a bit flipped", "empty", "pickle", "both"])
def test_a_damaged_checkpoint_falls_back_to_the_one_before(command, tmp_path, damage):
    command("--out", "a", "--checkpoint-every", 300, "--no-report")
    shutil.copytree(tmp_path / "a", tmp_path / "whole")
    earlier, last = checkpoints(tmp_path / "a")
    data = bytearray(last.read_bytes())
    data[len(data) // 2] ^= 1
    last.write_bytes({"cut short": data[:5000], "a bit flipped": data}.get(damage, b""))
    if damage == "pickle":
        np.savez(last, facts=np.array([{}], object))
    if damage == "both":
        earlier.write_bytes(b"?")
    out = command("--resume", "a", "--no-report").out
    assert f"damaged checkpoint a/checkpoints/{last.name}" in out
    assert ("ran from the start" if damage == "both" else "after iteration 600") in out
    assert_same_files(tmp_path / "whole", tmp_path / "a")


@pytest.mark.parametrize("changed", ["data.csv", "graph.txt", "a/scenario.toml", "files/1.csv"])
def test_changed_inputs_are_refused(command, tmp_path, changed):
    (tmp_path / "graph.txt").write_text("0 1\n1 2\n")
    (tmp_path / "files").mkdir()
    for k in range(3):
        (tmp_path / f"files/{k}.csv").write_text("d\n" + "1\n" * 30)
    (tmp_path / "data.csv").write_text("agent,d\n" + "0,1\n1,1\n2,1\n" * 30)
    data = "files/{agent}.csv" if "files" in changed else "data.csv"
    words = "--topology graph.txt --target d --intercept --checkpoint-every 10 --out a --seed 1"
    command(*words.split(), "--data", data)
    path = tmp_path / changed
    path.write_text(
        "0".join(
            path.read_text().replace("seed = 1", "seed = 21").rsplit("1", "toml" not in changed)
        )
    )
    assert "has changed since the checkpoint" in command("--resume", "a", status=2).err
    assert len(checkpoints(tmp_path / "a")) == 2


def test_resume_refuses_flags_that_would_change_the_run(command):
    command("--out", "a", "--checkpoint-every", 300, "--no-report")
    assert "--resume takes --mu from a" in command("--resume", "a", "--mu", 0.5, status=2).err


SAMPLES = """
def ones(agent, iterations, model, random):
    return 0 * iterations + 1, [[1, 0]] * len(iterations)

twin = ones
"""


@pytest.mark.parametrize("words", ["--topology g.txt", "--positions p.csv", "--samples s.py:ones"])
def test_resume_refuses_an_input_that_the_run_did_not_have(command, tmp_path, words):
    (tmp_path / "g.txt").write_text("0 1\n1 2\n")
    (tmp_path / "s.py").write_text(SAMPLES)
    command("--agents", 3, "--out", "a", "--checkpoint-every", 300, "--no-report")
    refusal = command("--resume", "a", *words.split(), status=2).err
    assert f"The run in a had no {words.split()[0]}." in refusal


@pytest.mark.parametrize("trials", [[], ["--trials", 3]])
def test_a_samples_function_may_move_but_not_change(command, tmp_path, trials):
    (tmp_path / "s.py").write_text(SAMPLES)
    words = "--agents 3 --iterations 50 --samples s.py:ones --checkpoint-every 30 --no-report"
    command(*words.split(), *trials, "--out", "a")
    shutil.copytree(tmp_path / "a", tmp_path / "whole")
    (tmp_path / "s.py").rename(tmp_path / "moved.py")
    (tmp_path / "s.py").write_text(SAMPLES.replace("+ 1", "+ 20"))
    for other in ([], ["--samples", "moved.py:twin"]):
        assert "The samples function, " in command("--resume", "a", *other, status=2).err
    assert "Resumed after" in command("--resume", "a", "--samples", "moved.py:ones").out
    assert_same_files(tmp_path / "whole", tmp_path / "a")


def test_a_graph_by_likeness_that_has_changed_is_traced_to_the_readings(tmp_path):
    data = tmp_path / "readings.csv"
    fleet(seed=0).to_csv(data)
    check(data, out=tmp_path / "a", checkpoint_every=100, no_report=True)
    fleet(seed=1).to_csv(data)
    with pytest.raises(InputError, match=r"graph, made from .*readings.csv, has changed"):
        decide(Scenario(resume=tmp_path / "a"))


def test_a_full_disk_loses_no_earlier_checkpoint(command, tmp_path):
    """Checkpoints grow with the history, until one passes the limit on a file's size."""

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (250_000, 250_000))

    job = finished(*RUN, "--out", tmp_path / "a", "--checkpoint-every", 100, preexec_fn=limit)
    assert job.returncode == 1
    assert "A checkpoint was not written" in job.stderr
    assert "Traceback" not in job.stderr
    assert [
        path.name for path in (tmp_path / "a/checkpoints").iterdir() if "partial" in path.name
    ] == []
    assert "Resumed after iteration" in command("--resume", "a").out
    command("--out", "whole")
    assert_same_files(tmp_path / "whole", tmp_path / "a")


@pytest.mark.parametrize("name", ["majority", "plurality"])
def test_a_stored_checkpoint_of_format_1_resumes(tmp_path, name):
    """The folders were made by `--agents 8 --iterations 60 --checkpoint-every 40`."""
    shutil.copytree(Path(__file__).with_name("format_1") / name, tmp_path / "a")
    resumed = decide(Scenario(resume=tmp_path / "a", no_report=True))
    assert resumed.summary["notes"][-1] == "Resumed after iteration 40."
    assert np.allclose(
        resumed.w, decide(Scenario(agents=8, iterations=60, rule=name)).w, rtol=1e-12
    )
