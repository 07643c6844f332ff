import signal

import pytest

from dm_mpi.cli.main import main

SLOW_FOLDERS = ("tests/end_to_end/", "tests/experiments/")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="a sample of the tests that are quick")


def pytest_collection_modifyitems(config, items):
    """With --quick, keep the first case of each test, but for slow ones and property tests."""
    if not config.getoption("quick"):
        return
    first = {}
    for item in items:
        slow = item.nodeid.startswith(SLOW_FOLDERS) or item.get_closest_marker("slow")
        if not (slow or hasattr(item.function, "hypothesis")):
            first.setdefault(item.function, item)
    config.hook.pytest_deselected(items=list(set(items) - set(first.values())))
    items[:] = first.values()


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
