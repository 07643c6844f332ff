"""One job at a time writes a folder."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest
from support import started

from dm_mpi.errors import InputError
from dm_mpi.formats.folder import claim_folder
from dm_mpi.formats.lock import locked


def test_a_claimed_folder_is_refused_even_to_overwrite_until_it_is_released(tmp_path):
    with ExitStack() as run:
        claim_folder(tmp_path, False, run)
        (tmp_path / "summary.json").touch()
        with pytest.raises(InputError, match="another job is writing"):
            claim_folder(tmp_path, True)
        assert (tmp_path / "summary.json").exists()
    claim_folder(tmp_path, True)
    assert list(tmp_path.iterdir()) == []


def test_a_killed_job_holds_nothing(tmp_path):
    hold = (
        "import pathlib, time\nfrom dm_mpi.formats.lock import locked\n"
        "with locked(pathlib.Path()): print(flush=True); time.sleep(600)"
    )
    with started(sys.executable, "-c", hold, cwd=tmp_path) as job:
        job.stdout.readline()
        with pytest.raises(InputError, match="another job"):
            claim_folder(tmp_path, False)
    assert claim_folder(tmp_path, False) == tmp_path


def test_no_two_ever_hold_a_folder_while_many_come_and_go(tmp_path):
    def enter(_):
        with suppress(InputError), locked(tmp_path):
            (tmp_path / "inside").touch(exist_ok=False)
            (tmp_path / "inside").unlink()
            return True
        return False

    with ThreadPoolExecutor(4) as pool:
        assert any(list(pool.map(enter, range(1000))))
