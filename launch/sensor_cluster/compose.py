"""One cluster's life: describe it to Compose, follow its head, and remove it whatever happens."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from dm_mpi.errors import RunError
from sensor_cluster.image import CHECKOUT, answer, say
from sensor_cluster.mounts import JOB, Mount

COMPOSE_FILE = CHECKOUT / "docker-compose.yml"
# The image's ordinary user, for whom root's folder is borrowed. Anyone else runs as themselves.
IMAGE_UID = 54321


@dataclass(frozen=True)
class Plan:
    image: str
    ranks: int
    flags: Sequence[str]
    timeout: float
    folder: Path
    mounts: Sequence[Sequence[Mount]]  # For each sensor, the inputs that it sees.
    others: Mapping[str, Sequence[str]]  # The commands of containers that run no rank.
    is_live: bool


class Cluster:
    def __init__(self, compose: Sequence[str]) -> None:
        self.name = f"dm-mpi-{secrets.token_hex(3)}"
        self.head = f"{self.name}-head"
        self.scratch = Path(tempfile.gettempdir(), self.name)
        self._lifeline = -1
        self._file = self.scratch / "cluster.json"
        self._compose = [*compose, "-p", self.name, "-f", str(COMPOSE_FILE), "-f", str(self._file)]
        # An empty folder, so that no runs/ appears in the checkout.
        os.environ["DM_MPI_RUNS"] = str(self.scratch / "unused")
        os.environ["DM_MPI_CONTAINERS"] = "1"  # Each sensor is a service of its own here.

    def run(self, plan: Plan) -> int:
        services = self._services(plan)
        # JSON is YAML, in which Compose would expand a lone dollar sign.
        text = json.dumps({"services": services}, ensure_ascii=False).replace("$", "$$")
        self._file.write_text(text, encoding="utf-8")
        self._start(list(services))
        return self._follow(plan.is_live)

    def _services(self, plan: Plan) -> dict[str, object]:
        folder = Mount(plan.folder, plan.folder, writable=True)
        everyone, as_me = [folder], {}
        if os.getuid():
            # SSH will not run for a user who has no name.
            passwd = self.scratch / "passwd"
            me = f"{os.getuid()}:{os.getgid()}"
            passwd.write_text(f"root:x:0:0::/root:/bin/bash\nsensor:x:{me}::/tmp:/bin/bash\n")
            passwd.chmod(0o644)
            everyone.append(Mount(passwd, Path("/etc/passwd")))
            as_me = {"user": me}
        services: dict[str, object] = {
            "head": {
                "image": plan.image,
                "container_name": self.head,
                "command": list(plan.flags),
                "environment": {
                    "DM_MPI_CONTAINERS": str(len(plan.mounts)),
                    "DM_MPI_RANKS": str(plan.ranks),
                    "DM_MPI_TIMEOUT": str(round(plan.timeout)),
                    "DM_MPI_FOLDER": str(plan.folder),
                    "PYTHONPATH": str(JOB),
                },
                "volumes": [mount.as_volume() for mount in everyone],
            }
        }
        for number, inputs in enumerate(plan.mounts):
            services[f"sensor-{number}"] = {
                "extends": {"file": str(COMPOSE_FILE), "service": "sensor"},
                "image": plan.image,
                "container_name": f"{self.name}-sensor-{number}",
                "hostname": f"sensor-{number:04}",  # Ranks follow the order of these names.
                "volumes": [mount.as_volume() for mount in (*everyone, *inputs)],
                **as_me,
            }
        for name, command in plan.others.items():
            services[name] = {
                "extends": {"file": str(COMPOSE_FILE), "service": "sensor"},
                "image": plan.image,
                "container_name": f"{self.name}-{name}",
                "entrypoint": list(command),
            }
        return services

    def _start(self, services: Sequence[str]) -> None:
        # Cut short, Compose can leave a container that `down` misses. So Ctrl-C does not reach it,
        # and the janitor waits for it.
        with (self.scratch / "up.log").open("w+", errors="replace") as log:
            up = subprocess.Popen(
                [*self._compose, "up", "--detach", "--no-build", "--no-deps", *services],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                pass_fds=[self._lifeline],
            )
            if up.wait():
                log.seek(0)
                raise RunError("could not start the containers:\n" + "".join(log.readlines()[-15:]))

    def _follow(self, is_live: bool) -> int:
        def terminate(*_: object) -> None:
            answer("docker", "kill", "--signal", "TERM", self.head)

        def interrupt(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)  # a second does not wait
            terminate()

        def suspend(*_: object) -> None:
            running = answer("docker", "ps", "--quiet", f"--filter=name={self.name}-") or ""
            answer("docker", "pause", *running.split())
            os.kill(os.getpid(), signal.SIGSTOP)  # returns after `fg` or `bg`
            answer("docker", "unpause", *running.split())

        signal.signal(signal.SIGTERM, terminate)
        if is_live:
            signal.signal(signal.SIGINT, interrupt)
        signal.signal(signal.SIGTSTP, suspend)
        # In its own session, so that SIGTERM to our whole group loses none of the last words.
        logs = ["docker", "logs", "--follow", self.head]
        subprocess.run(logs, stdin=subprocess.DEVNULL, start_new_session=True)
        status = answer("docker", "wait", self.head, patience=None)
        if status is None:
            raise RunError(f"lost sight of the container {self.head}")
        return int(status)

    @contextmanager
    def cleaned_up(self, folder: Path, folder_is_new: bool) -> Iterator[None]:
        """Fork a janitor, who cleans up once a pipe closes, as it does even if we are killed."""
        owner = f"{folder.stat().st_uid}:{folder.stat().st_gid}"
        self.scratch.mkdir(mode=0o700)
        (self.scratch / "unused").mkdir()
        watched, self._lifeline = os.pipe()
        if (janitor := os.fork()) == 0:
            try:
                os.setsid()
                _ignore_signals()
                os.close(self._lifeline)
                os.read(watched, 1)
                if self._file.exists():
                    self._remove()
                    _reclaim(folder, owner)
                shutil.rmtree(self.scratch, ignore_errors=True)
                if folder_is_new:
                    with suppress(OSError):  # It goes only if it is empty.
                        folder.rmdir()
            finally:
                os._exit(0)
        os.close(watched)
        try:
            yield
        finally:
            _ignore_signals()
            os.close(self._lifeline)
            os.waitpid(janitor, 0)

    def _remove(self) -> None:
        # Told to stop, the head gives back the folder.
        if answer("docker", "kill", "--signal", "INT", self.head) is not None:
            answer("docker", "wait", self.head, patience=10)
        if answer(*self._compose, "down", "--volumes", "--timeout", "0", patience=900) is None:
            say(f"could not remove the cluster. See `docker ps --all --filter name={self.name}`.")


def _reclaim(folder: Path, owner: str) -> None:
    """A killed head gave nothing back, and ranks may write until their sensors are gone."""
    borrowed = ["find", str(folder), "-maxdepth", "2", "-uid", str(IMAGE_UID)]
    if os.getuid() == 0:
        answer(*borrowed, "-exec", "chown", "--no-dereference", owner, "{}", "+")


def _ignore_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
