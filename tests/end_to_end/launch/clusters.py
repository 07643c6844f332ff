"""Start launch/cluster, and watch and harm its containers."""

import json
import re
import subprocess

from end_to_end.launch.jobs import CHECKOUT, run, wait_until

CLUSTER = CHECKOUT / "launch/cluster"


def remains_of(name):
    """The containers, networks and volumes whose names hold `name`."""
    listings = ("ps", "--all"), ("network", "ls"), ("volume", "ls")
    found = (run("docker", *what, "--quiet", f"--filter=name={name}") for what in listings)
    return [thing for listing in found for thing in listing.stdout.split()]


class Running:
    """A launch/cluster in the background, which writes to `folder`/run."""

    def __init__(self, folder, *flags):
        self.out, self._stdout, self._stderr = (folder / n for n in ("run", "stdout", "stderr"))
        if "--resume" not in flags:
            flags = (*flags, "--out", "run")
        with self._stdout.open("w") as stdout, self._stderr.open("w") as stderr:
            self.process = subprocess.Popen(
                [CLUSTER, *map(str, flags)],
                cwd=folder,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        self.wait_until(lambda: "-sensor-0" in self.messages)
        self.name = re.search(r"(dm-mpi-\w+)-sensor-0", self.messages)[1]

    @property
    def messages(self):
        return self._stderr.read_text()

    @property
    def output(self):
        return self._stdout.read_text()

    def sensor(self, number):
        return f"{self.name}-sensor-{number}"

    def wait_until(self, condition):
        wait_until(lambda: condition() or self.process.poll() is not None)
        assert condition(), self.messages

    def wait_for_checkpoint(self):
        self.wait_until(lambda: any(self.out.glob("checkpoints/[!.]*")))

    def finish(self, status):
        """Check the exit status, that nothing is left, and that the folder is the user's again."""
        assert self.process.wait(240) == status, self.messages
        assert remains_of(self.name) == []
        owners = {path.stat().st_uid for path in self.out.parent.rglob("*")}
        assert owners == {self._stdout.stat().st_uid}

    def summary(self):
        return json.loads((self.out / "summary.json").read_text())
