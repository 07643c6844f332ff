"""Readings from a real Mosquitto."""

import shutil
import subprocess
import tracemalloc
from collections import Counter
from contextlib import closing

import pytest
from brokers import DM_MPI, Mosquitto
from support import ENVIRONMENT, finished, wait_until

from dm_mpi import InputError, Scenario, decide
from dm_mpi.formats.readings.columns import Columns
from dm_mpi.formats.streams.arrivals import Arrivals
from dm_mpi.formats.streams.mqtt import MqttListener
from dm_mpi.formats.streams.payloads import Payloads
from dm_mpi.formats.text import Dialect

pytestmark = pytest.mark.slow

BRIEF = {"agents": 2, "intercept": True, "tick": 0.01, "iterations": 2, "no_report": True}


def listening(url, arrivals):
    return closing(MqttListener(url, Payloads(Columns(""), Dialect()), arrivals))


def next_means(arrivals):
    return wait_until(lambda: {k: x for k, (x,) in enumerate(arrivals.means()) if x == x})


def test_a_stored_message_is_ignored_and_a_fresh_one_counts_though_retained(tmp_path):
    arrivals = Arrivals(["a+b", "c/d"], 1)
    with Mosquitto(tmp_path) as broker:
        broker.send("site/a%2Bb", "99", retain=True)
        with listening(broker.url + "/+/{agent}", arrivals):
            broker.send("site/c/d", "5", retain=True)
            assert next_means(arrivals) == {1: 5}
    assert arrivals.account().counts == {"retained": 1, "readings": 1}


def test_a_huge_payload_is_counted_and_never_held(tmp_path):
    arrivals, bad = Arrivals(["a"], 1), Counter()
    (tmp_path / "huge").write_bytes(b"1" * 20_000_000)
    with Mosquitto(tmp_path) as broker, listening(broker.url + "/{agent}", arrivals):
        send = "import sys, paho.mqtt.publish as p; p.single('a', sys.stdin.read(), 1, False, "
        send += f"'127.0.0.1', {broker.port})"
        tracemalloc.start()
        with (tmp_path / "huge").open() as huge:
            subprocess.run([DM_MPI[0].with_name("python"), "-c", send], stdin=huge, timeout=60)
        wait_until(lambda: bad.update(arrivals.account().bad) or bad)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        broker.send("a", "3")
        assert next_means(arrivals) == {0: 3}
    assert bad == {"a": 1}
    assert peak < 4_000_000


def test_each_sensor_may_have_a_broker_and_one_may_come_late(tmp_path):
    with Mosquitto(tmp_path) as early:
        late = Mosquitto(tmp_path)
        arrivals = Arrivals([f"{early.port}", f"{late.port}"], 1)
        with listening("mqtt://127.0.0.1:{agent}/reading", arrivals):
            assert "cannot be reached" in arrivals.account().news[0]
            early.send("reading", "1")
            assert next_means(arrivals) == {0: 1}
            with late:
                wait_until(lambda: "reading" in late.log.read_text())
                late.send("reading", "2")
                assert next_means(arrivals) == {1: 2}


def test_the_password_comes_from_the_environment_and_stays_there(tmp_path, monkeypatch):
    users = tmp_path / "users"
    broker = Mosquitto(tmp_path, f"password_file {users}")
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "ann", "s3cret"], check=True)
    scenario = Scenario(
        data=f"mqtt://ann@127.0.0.1:{broker.port}/{{agent}}", out=tmp_path / "run", **BRIEF
    )
    with broker:
        monkeypatch.setenv("DM_MPI_MQTT_PASSWORD", "wrong")
        with pytest.raises(InputError, match=r"refused us .* DM_MPI_MQTT_PASSWORD"):
            decide(scenario)
        monkeypatch.setenv("DM_MPI_MQTT_PASSWORD", "s3cret")
        result = decide(scenario)
    assert " 0 1\n" in broker.log.read_text()
    assert "No reading has arrived" in result.summary["doubts"][0]
    files = [path for path in result.folder.rglob("*") if path.is_file()]
    assert len(files) > 5
    assert not any(b"s3cret" in path.read_bytes() for path in files)


@pytest.mark.parametrize(
    ("name", "trusted", "status"),
    [("IP:127.0.0.1", True, 0), ("IP:127.0.0.1", False, 2), ("DNS:other.invalid", True, 2)],
)
def test_mqtts_checks_the_certificate_and_its_name(tmp_path, name, trusted, status):
    if not shutil.which("openssl"):
        pytest.skip("there is no openssl to make a certificate with")
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    make = f"openssl req -x509 -newkey ed25519 -nodes -subj /CN=x -addext subjectAltName={name}"
    assert not finished(*make.split(), "-keyout", key, "-out", certificate).returncode
    settings = "allow_anonymous true", f"certfile {certificate}", f"keyfile {key}"
    environment = ENVIRONMENT | ({"SSL_CERT_FILE": str(certificate)} if trusted else {})
    flags = "--agents=2", "--intercept", "--tick=0.01", "--iterations=1", "--no-report"
    with Mosquitto(tmp_path, *settings) as broker:
        url = f"mqtts://127.0.0.1:{broker.port}/{{agent}}"
        job = finished(*DM_MPI, "run", "--data", url, *flags, cwd=tmp_path, env=environment)
    assert job.returncode == status, job.stderr
    assert ("certificate that fails the check" in job.stderr) == bool(status)
    assert (" 0 1\n" in broker.log.read_text()) == (not status)
