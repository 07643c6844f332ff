import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import to_hex
from report.made_up import HOSTILE, made_up

from dm_mpi.errors import InputError
from dm_mpi.formats.folder import write_columns
from dm_mpi.report import figures
from dm_mpi.report.colouring import PALETTE

pytestmark = pytest.mark.filterwarnings("error")


def drawn(axes, label):
    return [collection for collection in axes.collections if collection.get_label() == label]


@pytest.mark.parametrize(
    ("name", "more"), [("mobile", {"msd", "profile", "manoeuvre"}), ("recorded", set())]
)
def test_the_figures_that_apply_are_made_and_show_in_a_notebook(real, name, more):
    made = figures.figures(real(name))
    assert set(made) == {"network", "agreement", "estimate"} | more
    assert all(figure._repr_png_().startswith(b"\x89PNG") for figure in made.values())


def test_pyplot_is_left_alone():
    program = "import sys, dm_mpi.report.figures; print('matplotlib.pyplot' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_the_network_shows_observed_inside_and_desired_around(real):
    record = real("anchor")
    after = figures.network_figure(record).axes[1]
    observed = [PALETTE[model - 1] for model in record.agents["observed_model"]]
    anchors = observed.pop(10)
    cores, _ = drawn(after, "own")
    rings, square = drawn(after, "desired")
    assert list(map(to_hex, cores.get_facecolors())) == observed
    assert set(map(to_hex, rings.get_facecolors())) == {anchors}
    assert np.allclose(square.get_offsets(), record.replay["positions"][10], atol=0.05)
    assert len(square.get_paths()[0].vertices) == 5


def test_links_are_bold_from_observers_of_the_decision_and_dashed_from_the_rest(real):
    record = real("majority")
    numbers, after = figures.network_numbers(record), figures.network_figure(record).axes[1]
    observes = numbers["observed_model"] == record.summary["truth"]["model"]
    for style in ("bold", "dashed"):
        senders = np.array(" ".join(numbers[f"{style}_from"]).split(), int) - 1
        assert set(observes[senders]) == {style == "bold"}
        assert len(drawn(after, style)[0].get_segments()) == len(senders)
    assert [len(row.split()) for row in numbers["linked_to"]] == list(record.agents["neighbors"])


def test_msd_is_drawn_in_decibels(real):
    record = real("trials")
    numbers, lines = figures.msd_numbers(record), figures.msd_figure(record).axes[0].lines
    np.testing.assert_allclose(10 ** (numbers["msd_2_db"] / 10), record.history["msd_phi_2"])
    curves = [line.get_ydata() for line in lines if line.get_marker() == "None"]
    np.testing.assert_equal(curves, [numbers[f"msd_{index}_db"] for index in ("d", "own", *"123")])


def test_the_profiles_are_the_agents_own(real):
    record = real("majority")
    noise, power = (axes.lines[0].get_ydata() for axes in figures.profile_figure(record).axes)
    assert np.array_equal(noise, record.agents["noise_variance"])
    assert np.array_equal(power, record.agents["regressor_power"])


def test_the_manoeuvre_shows_the_swarm_at_the_papers_moments(real):
    record = real("mobile")
    panels, numbers = figures.manoeuvre_figure(record).axes, figures.manoeuvre_numbers(record)
    assert [axes.get_title().split()[-1] for axes in panels] == ["1", "200", "500", "1,000"]
    last = numbers["iteration"] == 1000
    places = np.column_stack([numbers["x"][last], numbers["y"][last]])
    assert np.allclose(places, record.replay["track"][-1])
    assert np.allclose(drawn(panels[-1], "own")[0].get_offsets(), places)
    assert len(figures.manoeuvre_figure(record, (1, 5000, 9000)).axes) == 2


@pytest.mark.parametrize("name", ["network", "msd", "profile", "manoeuvre"])
def test_each_figures_numbers_can_be_written(real, tmp_path, name):
    write_columns(tmp_path / "n.csv", getattr(figures, f"{name}_numbers")(real("mobile")))
    rows = {"msd": 1000, "manoeuvre": 4 * 80}.get(name, 80)
    assert len((tmp_path / "n.csv").read_text().splitlines()) == 1 + rows


@pytest.mark.parametrize("name", ["msd", "profile", "manoeuvre"])
def test_a_figure_that_does_not_apply_says_why(real, name):
    with pytest.raises(InputError, match="This run has no"):
        getattr(figures, f"{name}_figure")(real("recorded"))


def test_names_are_never_typeset():
    record = made_up(names=HOSTILE, models=0, dim=1)
    record.summary["coordinates"] = ["_风 $\\nonsense{$ \x1b"]
    for figure in figures.figures(record).values():
        pdf = io.BytesIO()
        figure.savefig(pdf, format="pdf")
        assert b"/Type3" not in pdf.getvalue()
