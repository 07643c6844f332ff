"""Small clusters of real containers."""

import http.server
import json
import os
import shutil
import signal
import threading

import numpy as np
import psutil
import pytest
from end_to_end.launch.clusters import CLUSTER, Running, remains_of
from end_to_end.launch.jobs import CHECKOUT, plain_run, run, wait_until

pytestmark = pytest.mark.timeout(1500)  # The first may have to build the base image.

SMALL = "--agents", 12, "--no-report"
ENDLESS = *SMALL, "--iterations", 10**8, "--checkpoint-every", 100, "--containers", 2, "-n", 2
# Long enough that a fault lands in mid-run, at hundreds of iterations a second.
LONG = *SMALL, "--iterations", 6000
IN_THREE = *LONG, "--checkpoint-every", 100, "--containers", 3, "-n", 3
RULE = """
import dm_mpi
from shares import SHARE

class Halfway(dm_mpi.Rule):
    def update(self, me, heard):
        return me.w + SHARE * (me.psi - me.w)
"""


class NoImages(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_error(404)

    def log_message(self, *_):
        """Keep the tests' output clean."""


@pytest.fixture(scope="module")
def image():
    """Build on DM_MPI_BASE if that is set, or else fall back from a registry with no images."""
    if not shutil.which("docker") or run("docker", "version", status=None).returncode:
        pytest.skip("there is no Docker engine that this user can reach")
    with pytest.MonkeyPatch.context() as patch:
        if "DM_MPI_BASE" not in os.environ and os.getuid() == 0 and shutil.which("debootstrap"):
            with http.server.HTTPServer(("127.0.0.1", 0), NoImages) as registry:
                threading.Thread(target=registry.serve_forever, daemon=True).start()
                absent = f"127.0.0.1:{registry.server_port}/debian"
                built = run(CLUSTER, "--build-only", env={"DM_MPI_BASE": absent}, timeout=1400)
                registry.shutdown()
            assert f"{absent} cannot be pulled" in built.stderr
            patch.setenv("DM_MPI_BASE", "dm-mpi-base")
        run(CLUSTER, "--build-only", timeout=1400)
        yield "dm-mpi"


@pytest.fixture
def start(image, tmp_path):
    started = []

    def start(*flags):
        started.append(Running(tmp_path, *flags))
        return started[-1]

    yield start
    for cluster in started:
        cluster.process.send_signal(signal.SIGINT)
        cluster.process.wait(120)


def readings(seed):
    u = np.random.default_rng(seed).normal(size=150)
    return "d,u\n" + "".join(f"{(1 + seed % 2) * x},{x}\n" for x in u)


def test_the_hosts_files_give_the_result_of_a_plain_run(start, tmp_path):
    site = tmp_path / "the $ite: é"
    (site / "data").mkdir(parents=True)
    (site / "settings").mkdir()
    (site / "ring.csv").write_text("source,target\na,b\nb,c\nc,d\nd,e\ne,f\nf,g\ng,a\n")
    for seed, name in enumerate("abcdef"):  # g has none.
        (site / f"data/{name}.csv").write_text(readings(seed))
    (site / "data/a.csv").chmod(0o600)
    (site / "settings/run.toml").write_text(
        'topology = "../ring.csv"\ndata = "../data/{agent}.csv"\ntarget = "d"\nregressors = ["u"]\n'
    )
    (tmp_path / "halfway.py").write_text(RULE)
    (tmp_path / "shares.py").write_text("SHARE = 0.5\n")
    flags = "--config", site / "settings/run.toml", "--rule", "halfway:Halfway"
    (tmp_path / "lies.py").write_text(
        "import dm_mpi\nclass Three(dm_mpi.Attack):\n def lie(self, messages): messages.claim([3])"
    )
    flags += "--liar", "b", "--attack", "lies.py:Three"

    cluster = start(*flags, "--containers", 2, "-n", 3, "--json")
    cluster.finish(0)
    assert json.loads(cluster.output)["ranks"] == 3
    assert (cluster.out / "report.html").exists()
    plain_run(tmp_path / "plain", *flags, cwd=tmp_path)
    for name in ("agents.csv", "scenario.toml"):
        assert (cluster.out / name).read_text() == (tmp_path / "plain" / name).read_text()


def test_each_sensor_is_unprivileged_and_sees_only_its_own_data(start, tmp_path):
    names = "c", "a", "b"
    (tmp_path / "line.csv").write_text("source,target\nc,a\na,b\n")
    for folder in ("pipes", "files"):
        (tmp_path / folder).mkdir()
    for seed, name in enumerate(names):
        os.mkfifo(tmp_path / f"pipes/{name}.csv")
        (tmp_path / f"pipes/{name}.csv").chmod(0o644)
        (tmp_path / f"files/{name}.csv").write_text(readings(seed))
    flags = "--topology", "line.csv", "--target", "d", "--regressors", "u", "--no-report"

    # The ranks wait for their pipes, which leaves time to look round.
    cluster = start(*flags, "--data", "pipes/{agent}.csv", "--pipe-timeout", 200, "--containers", 3)
    cluster.wait_until((cluster.out / "scenario.toml").exists)
    for number, name in enumerate(names):
        seen = run("docker", "exec", cluster.sensor(number), "ls", tmp_path / "pipes").stdout
        assert seen.split() == [f"{name}.csv"]
    for container in (f"{cluster.name}-head", *map(cluster.sensor, range(3))):
        (facts,) = json.loads(run("docker", "inspect", container).stdout)
        assert not facts["HostConfig"]["Privileged"]
        assert not facts["HostConfig"]["PortBindings"]
        (network,) = facts["NetworkSettings"]["Networks"]
        assert json.loads(run("docker", "network", "inspect", network).stdout)[0]["Internal"]
        rows = run("docker", "top", container, "-o", "pid,uid,comm").stdout.splitlines()[1:]
        user_of = {command: uid for _, uid, command in map(str.split, rows)}
        assert {"python", "prterun"} & user_of.keys()
        as_root = {command for command, uid in user_of.items() if uid == "0"}
        assert as_root <= {"docker-init", "head"}

    for name in names:
        (tmp_path / f"pipes/{name}.csv").write_text((tmp_path / f"files/{name}.csv").read_text())
    cluster.finish(0)
    expected = plain_run(tmp_path / "plain", *flags, "--data", "files/{agent}.csv", cwd=tmp_path)
    assert (cluster.out / "agents.csv").read_bytes() == expected


def test_the_image_holds_no_key(image):
    find = "find / -xdev -name 'ssh_host_*' -o -name 'id_*.pub' -o -name authorized_keys"
    found = run("docker", "run", "--rm", "--network=none", "--user=0", image, "sh", "-c", find)
    assert found.stdout == ""


def test_a_plain_up_runs_and_ends(image, tmp_path):
    is_plugin = run("docker", "compose", "version", status=None).returncode == 0
    name = f"dm-mpi-up-{os.getpid()}"
    compose = [*(["docker", "compose"] if is_plugin else ["docker-compose"]), "-p", name]
    env = {"DM_MPI_RUNS": tmp_path / "runs", "DM_MPI_CONTAINERS": 2, "DM_MPI_RANKS": 2}
    try:
        run(*compose, "up", cwd=CHECKOUT, env=env, timeout=300)
    finally:
        run(*compose, "down", "--volumes", "--timeout", 0, cwd=CHECKOUT, env=env)
    (folder,) = (tmp_path / "runs").iterdir()
    assert (folder / "agents.csv").read_bytes() == plain_run(tmp_path / "plain")
    owners = {path.stat().st_uid for path in (folder.parent, folder, *folder.iterdir())}
    assert owners == {(CHECKOUT / "docker-compose.yml").stat().st_uid}


def test_the_survivors_finish_when_the_roots_sensor_is_killed(start):
    cluster = start(*LONG, "--checkpoint-every", 100, "--containers", 3, "-n", 4, "--survive")
    cluster.wait_for_checkpoint()
    run("docker", "kill", cluster.sensor(0))
    cluster.finish(0)
    summary = cluster.summary()
    assert (summary["ended"], summary["iterations"], len(summary["lost"])) == ("finished", 6000, 6)


def test_a_sensor_killed_before_the_run_begins_ends_the_job(start, tmp_path):
    (tmp_path / "shares.py").write_text(
        "import os, time\nSHARE = 0.5\nif 'PMIX_RANK' in os.environ: time.sleep(600)\n"
    )
    (tmp_path / "slow.py").write_text(RULE)
    cluster = start(*ENDLESS, "--survive", "--rule", "slow.py:Halfway")
    top = "docker", "top", cluster.sensor(1)
    cluster.wait_until(lambda: "dm_mpi.run" in run(*top, status=None).stdout)
    run("docker", "kill", cluster.sensor(1))
    cluster.finish(1)
    assert "rank 1 was lost before the run began" in cluster.messages


def test_a_paused_sensor_trips_the_timeout_and_the_run_resumes(start, tmp_path):
    cluster = start(*IN_THREE, "--timeout", 5)
    cluster.wait_for_checkpoint()
    run("docker", "pause", cluster.sensor(1))
    cluster.finish(1)
    assert "no progress for 5 s" in cluster.messages

    start("--resume", "run", "--no-report", "--containers", 1, "-n", 1).finish(0)
    assert any(note.startswith("Resumed after") for note in cluster.summary()["notes"])
    assert (cluster.out / "agents.csv").read_bytes() == plain_run(tmp_path / "plain", *LONG)


def test_a_sensor_that_is_cut_off_trips_the_timeout(start):
    cluster = start(*ENDLESS, "--timeout", 5, "--survive")
    cluster.wait_for_checkpoint()
    run("docker", "network", "disconnect", f"{cluster.name}_sensors", cluster.sensor(0))
    cluster.finish(1)
    assert "no progress for 5 s" in cluster.messages


@pytest.mark.parametrize(("flags", "killed"), [([], [1]), (["--survive"], [0, 1])])
def test_a_loss_that_cannot_be_outlived_is_a_failure(start, flags, killed):
    cluster = start(*ENDLESS, *flags)
    cluster.wait_for_checkpoint()
    run("docker", "kill", *map(cluster.sensor, killed))
    cluster.finish(1)
    assert "--resume" in cluster.messages


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 1)])
def test_a_signal_leaves_only_the_folder(start, number, status):
    cluster = start(*ENDLESS)
    cluster.wait_for_checkpoint()
    if number == signal.SIGTERM:  # Ctrl-Z and `fg` first, which spares them a cluster of their own
        os.killpg(cluster.process.pid, signal.SIGTSTP)
        wait_until(lambda: psutil.Process(cluster.process.pid).status() == psutil.STATUS_STOPPED)
        paused = run("docker", "ps", "-q", "-f", f"name={cluster.name}", "-f", "status=paused")
        os.killpg(cluster.process.pid, signal.SIGCONT)
        assert len(paused.stdout.split()) == 3
        wait_until(lambda: "Paused" not in run("docker", "ps", "-f", f"name={cluster.name}").stdout)
    os.killpg(cluster.process.pid, number)
    cluster.finish(status)
    assert ("with a checkpoint" in cluster.messages) == (number == signal.SIGTERM)


def test_sigkill_while_the_containers_start_leaves_nothing(start):
    cluster = start(*ENDLESS)
    cluster.wait_until(lambda: remains_of(cluster.name))
    os.killpg(cluster.process.pid, signal.SIGKILL)
    wait_until(lambda: not remains_of(cluster.name))
    assert cluster.process.wait() == -signal.SIGKILL


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--topology", "absent.graphml"], "absent.graphml"),
        (["--agents", 5, "--containers", 6], "--containers 6 is more than the 5 ranks"),
        (["--containers", 0], "--containers must be at least 1"),
        (["--resume", "absent"], "--resume absent"),
    ],
)
def test_a_mistake_is_refused_before_anything_starts(tmp_path, flags, message):
    refusal = run(CLUSTER, *flags, cwd=tmp_path, status=2).stderr
    assert message in refusal
    assert len(refusal.splitlines()) == 1
    assert list(tmp_path.iterdir()) == []


def test_an_engine_that_is_down_is_told_its_cure(tmp_path):
    env = {"DOCKER_HOST": f"unix://{tmp_path}/absent", "DOCKER_CONTEXT": ""}
    assert "Docker" in run(CLUSTER, cwd=tmp_path, env=env, status=1).stderr
    assert list(tmp_path.iterdir()) == []


def test_live_names_the_drifting_station_and_ctrl_c_leaves_the_results(start):
    run(CLUSTER, "--live", "--build-only", timeout=1400)
    cluster = start("--live", "--containers", 2, "--iterations", 10**6)
    cluster.wait_until(lambda: "Oakdale (S13) dissents" in cluster.output)
    cluster.process.send_signal(signal.SIGINT)
    cluster.finish(0)
    summary = cluster.summary()
    assert (summary["ended"], summary["live"]["bad_payloads"]) == ("terminated", 0)
    assert "S13" in summary["dissenters"]
