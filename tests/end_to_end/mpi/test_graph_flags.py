"""The flags that say how to read a graph reach a run, on any number of ranks."""

import pandas as pd
import pytest
from end_to_end.mpi.collective import assert_as_in_one_process

pytestmark = [pytest.mark.mpi, pytest.mark.timeout(120)]

SHORT = {"iterations": 20, "models": 2}


def test_ends(tmp_path):
    (tmp_path / "links.csv").write_text("kind,who,whom\nwire,p,q\nwire,q,r\nair,r,s\n")
    assert_as_in_one_process(topology=tmp_path / "links.csv", ends="who,whom", **SHORT)


def test_positions_in_a_frame():
    frame = pd.DataFrame({"id": 0, "tag": list("pqrs"), "x": [0, 1, 2, 3], "y": 60})
    settings = {"id_column": "tag", "coordinates": "degrees", "radius": 60}
    assert_as_in_one_process(positions=frame, **settings, **SHORT)
