"""A scenario file that says nothing is a mistake."""

import pytest

from dm_mpi.errors import InputError
from dm_mpi.formats.settings import read_settings


@pytest.mark.parametrize("text", ["", "\ufeff \n", "# mu = 0.5\n", "[faults]\n"])
def test_a_file_without_settings_is_refused(tmp_path, text):
    (tmp_path / "empty.toml").write_text(text)
    with pytest.raises(InputError, match=r"empty\.toml holds no setting"):
        read_settings(tmp_path / "empty.toml")


def test_its_format_alone_asks_for_the_defaults(tmp_path):
    (tmp_path / "defaults.toml").write_text("format = 1\n")
    assert read_settings(tmp_path / "defaults.toml") == {}
