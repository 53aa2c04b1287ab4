import pytest
from matplotlib.figure import Figure

from gravgis.io.figure_writer import write_figure


@pytest.mark.parametrize("ending", ["png", "pdf", "svg"])
def test_a_figure_carries_its_provenance(tmp_path, ending):
    write_figure(tmp_path / f"a.{ending}", Figure((1, 1)), "Map", {"tool": "survey_plan"})
    assert b'{"tool": "survey_plan"}' in (tmp_path / f"a.{ending}").read_bytes()


def test_a_title_stays_text_in_html(tmp_path):
    write_figure(tmp_path / "a.html", Figure((1, 1)), '"><script>')
    page = (tmp_path / "a.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
