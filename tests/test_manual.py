"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.filterwarnings("ignore::gravgis.GravgisWarning")
@pytest.mark.parametrize(
    ("page", "last_file"),
    [
        ("README.md", "means.gpkg"),
        ("docs/tutorial.md", "means.gpkg"),
        ("docs/scripting.md", "grid.tif"),
    ],
)
def test_the_examples_run(page, last_file, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / page).read_text(encoding="utf-8")
    if "```sh" not in text:
        command("demo", "--copy-samples", "samples")
    names = {}
    for language, block in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, names)
        for line in re.findall(r"^gravgis (.*)", block.replace("\\\n", ""), re.MULTILINE):
            outcome = command(*shlex.split(line, comments=True))
            assert outcome.code == 0, f"{line}: {outcome.err}"
    assert (tmp_path / last_file).exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
