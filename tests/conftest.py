import signal

import pytest

from dm_mpi.cli.main import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Call `dm-mpi run` in this process and an empty folder. Returns what it printed."""
    monkeypatch.chdir(tmp_path)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGUSR1)}

    def call(*words, status=0):
        returned = main(["run", *map(str, words)])
        printed = capsys.readouterr()
        assert returned == status, printed.err
        return printed

    yield call
    for number, handler in handlers.items():
        signal.signal(number, handler)
