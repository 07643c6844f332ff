"""A real Mosquitto on loopback, a fleet that publishes to it, and a live run to watch."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion
from support import started, wait_until

DM_MPI = [Path(sys.executable).with_name("dm-mpi")]


class Mosquitto:
    def __init__(self, folder, *settings, port=None):
        self._program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        if self._program is None:
            pytest.skip("Mosquitto is not installed: on Debian, sudo apt install mosquitto")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = port or free.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._settings, self.log = (folder / f"{self.port}.{end}" for end in ("conf", "log"))
        lines = [f"listener {self.port} 127.0.0.1", "user root", "log_type subscribe"]
        self._settings.write_text("\n".join([*lines, *(settings or ["allow_anonymous true"]), ""]))

    def start(self):
        with self.log.open("a") as log:
            self._process = subprocess.Popen([self._program, "-c", self._settings], stderr=log)
        wait_until(self._answers)
        return self

    def _answers(self):
        assert self._process.poll() is None, self.log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self, *_):
        self._process.kill()
        self._process.wait()

    __enter__, __exit__ = start, stop

    @contextlib.contextmanager
    def client(self, topic=None):
        """It comes back after a restart. `heard` has the JSON that came to `topic`."""
        client = Client(CallbackAPIVersion.VERSION2)
        client.heard = []
        client.on_connect = lambda *_: topic and client.subscribe(topic)
        client.on_message = lambda _, __, message: client.heard.append(json.loads(message.payload))
        client.reconnect_delay_set(0.05, 0.1)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        wait_until(client.is_connected)
        try:
            yield client
        finally:
            client.disconnect()
            client.loop_stop()

    def send(self, topic, *payloads, retain=False):
        with self.client() as client:
            for payload in payloads:
                client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(60)


class Fleet(threading.Thread):
    """Each sensor reads the same weather, plus its entry in `offsets`. None stops a sensor."""

    def __init__(self, broker, names, period):
        super().__init__(daemon=True)
        self.offsets, self._broker, self._period = dict.fromkeys(names, 0), broker, period
        self._ended = threading.Event()

    def run(self):
        random = np.random.default_rng(0)
        with self._broker.client() as client:
            while not self._ended.wait(self._period):
                weather = 10 + 3 * np.sin(time.monotonic() / self._period / 15)
                for name, offset in self.offsets.items():
                    if offset is not None:
                        reading = weather + offset + random.normal(0, 0.2)
                        client.publish(f"sensors/{name}", json.dumps({"t": reading}))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self.join()


class Watched:
    """A dm-mpi in the background, whose folder is `folder`/run."""

    def __init__(self, folder, *words, **options):
        self.out, self._screen = folder / "run", folder / "screen"
        self._words, self._options = words, options | {"cwd": folder}

    def __enter__(self):
        self._held = contextlib.ExitStack()
        screen = self._held.enter_context(self._screen.open("w"))
        job = started(*DM_MPI, *self._words, stdout=screen, stderr=screen, **self._options)
        self.job = self._held.enter_context(job)
        return self

    def __exit__(self, *_):
        self._held.close()

    @property
    def screen(self):
        return self._screen.read_text()

    def until(self, condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert self.job.poll() is None or condition(), self.screen
            assert time.monotonic() < deadline, self.screen
            time.sleep(0.05)

    def says(self, words):
        self.until(lambda: words in self.screen)

    def summary(self):
        path = self.out / "summary.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def end(self, number):
        self.job.send_signal(number)
        assert self.job.wait(90) == 0, self.screen
        return self.summary()
