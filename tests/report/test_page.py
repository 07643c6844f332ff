import html
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from report.made_up import HOSTILE, made_up

from dm_mpi.cli.main import main
from dm_mpi.formats.folder import read_record
from dm_mpi.report.page import render_page
from dm_mpi.report.verdict import verdict

STORED = Path(__file__).parent / "format_1"


class Elements(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))


def words_of(page):
    return html.unescape(re.sub(r"<[^>]*>", "", page))


def test_the_page_opens_with_the_verdict_and_needs_nothing_else(run_folder, real, kind):
    page = (run_folder(kind) / "report.html").read_text(encoding="utf-8")
    opening = words_of(page[: page.index('id="network"')])
    assert all(line.strip() in opening for line in verdict(real(kind).summary))
    addresses = [a[key] for _, a in Elements(page).found for key in ("src", "href") if key in a]
    assert addresses == ["data:,"]
    assert not re.search(r"url\(|@import|https?:", page)


@pytest.mark.parametrize(
    ("name", "cards"),
    [
        ("majority", {"msd", "estimate"}),
        ("plurality", {"msd", "estimate", "counts"}),
        ("trials", {"msd", "trials"}),
        ("recorded", {"estimate", "counts", "timeline", "readings", "spread"}),
    ],
)
def test_a_page_has_the_cards_that_apply(real, name, cards):
    found = {a["id"] for tag, a in Elements(render_page(real(name))).found if tag == "section"}
    assert found == {"network", "agreement", "agents", "settings"} | cards


def test_the_command_makes_the_same_page_again(run_folder, kind, tmp_path, capsys):
    copy = shutil.copytree(run_folder(kind), tmp_path / "moved")
    (copy / "report.html").unlink()
    assert main(["report", str(copy)]) == 0
    assert (copy / "report.html").read_bytes() == (run_folder(kind) / "report.html").read_bytes()
    assert capsys.readouterr().out.endswith(f"The report is in {copy / 'report.html'}\n")


def test_the_command_refuses_another_folder_in_one_line(tmp_path, capsys):
    assert main(["report", str(tmp_path)]) == 2
    assert re.fullmatch(r"dm-mpi: .* is not a run's folder.*\n", capsys.readouterr().err)


def test_a_stored_folder_of_format_1_opens(tmp_path):
    record = read_record(STORED)
    assert record.summary["format"] == 1
    assert record.agents["w"].mean(axis=0) == pytest.approx(record.summary["decision"])
    assert record.trials["agreed"].sum() == record.summary["trials"]["agreed"]
    copy = shutil.copytree(STORED, tmp_path / "run")
    assert main(["report", "--quiet", str(copy / "summary.json")]) == 0
    assert verdict(record.summary)[0] in words_of((copy / "report.html").read_text("utf-8"))


def test_names_add_no_element_and_no_attribute():
    def structure(names):
        record = made_up(names=names)
        record.summary.update(rule=names[0], anchor=names[1], notes=names, coordinates=names[:2])
        record.settings.update(zip(names, names, strict=True))
        return [(tag, sorted(a)) for tag, a in Elements(render_page(record)).found]

    assert structure(HOSTILE) == structure([f"name {k}" for k in range(len(HOSTILE))])


@pytest.mark.parametrize(
    "shape",
    [
        {"size": 200_000, "dim": 8, "rows": 100_000},
        {"names": ["'<" * 500 + str(k) for k in range(2000)], "degree": 7, "mobile": True},
        {"names": ['"' * 500 + str(k) for k in range(2000)], "degree": 200, "dim": 4, "models": 30},
    ],
    ids=["large", "long names in motion", "dense"],
)
def test_large_runs_are_sampled_to_stay_under_5_mb(shape):
    record = made_up(frames=130, **{"rows": 2000} | shape)
    record.settings["mu"] = [0.01] * len(record.names)
    page = render_page(record)
    assert len(page.encode()) < 5_000_000
    assert "it shows a sample" in page


def test_a_small_run_is_shown_whole(real):
    page = render_page(real("mobile"))
    assert "it shows a sample" not in page
    assert f'max="{len(real("mobile").replay["iteration"]) - 1}"' in page


def test_thinning_a_long_curve_keeps_a_spike():
    record = made_up(rows=100_000, models=0)
    record.history["agreement"][:] = 1
    record.history["agreement"][75_000] = 0
    path = re.search(r'id="agreement".*? d="(.*?)"', render_page(record))[1]
    assert "L3000 4000L" in path
    assert len(path) < 20_000


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e308, 0.0, 5e-324])
@pytest.mark.parametrize("shape", [{}, {"models": 0}, {"size": 1, "dim": 1, "models": 0}])
def test_estimates_of_any_value_give_a_page(value, shape):
    record = made_up(**shape)
    for values in (record.agents["psi"], record.replay["psi"], record.replay["w"]):
        values[:] = value
    record.history["w_1"][:] = value
    markup = render_page(record).partition("<script")[0]
    assert not re.search(r"\b(nan|inf)\b", markup)
