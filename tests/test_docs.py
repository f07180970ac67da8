"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from experiments import figures
from issjax.cli import issjax as commands
from manual.derived import pages

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x, "python")], ids=lambda x: x.name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)


def test_command_lines_parse():
    text = "\n".join(block for page in PAGES for block in blocks(page, "(?:sh|bash)"))
    lines = re.findall(r"\bissjax (\w+)([^|#<>\n]*)", text.replace("\\\n", " "))
    assert len(lines) > 10
    for name, words in lines:
        commands.commands[name].make_context(name, words.split())


def test_links_lead_to_files():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_manual_names_every_flag():
    listed = (ROOT / "docs" / "reference" / "flags.md").read_text("utf-8")
    flags = {x for c in commands.commands.values() for p in c.params for x in p.opts if "--" in x}
    assert not {flag for flag in flags if not re.search(rf"`{flag}[ `]", listed)}


def test_the_derived_pages_are_current():
    stale = [path.name for path, text in pages().items() if path.read_text("utf-8") != text]
    assert not stale, "run python -m manual.derived"


def test_an_experiment_rewrites_its_own_table_and_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "measured", {})
    monkeypatch.setattr(figures, "MANUAL", tmp_path)
    (tmp_path / "reference").mkdir()
    page = tmp_path / "reference" / "page.md"
    other = "<!-- measured: other -->\n\n| kept |\n"
    page.write_text(f"Text.\n\n<!-- measured: own -->\n\n| old |\n| --- |\n\n{other}")
    figures.table("own", ["left"], [[figures.decibels(-7.26)]])
    figures.publish_table("own")
    new = "| left |\n| --- |\n| -7.3 dB |\n"
    assert page.read_text() == f"Text.\n\n<!-- measured: own -->\n\n{new}\n{other}"


def test_each_measured_table_has_one_place_and_one_author():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    scripts = "".join(x.read_text("utf-8") for x in (ROOT / "experiments").rglob("*.py"))
    places = re.findall(r"^<!-- measured: (.+) -->\n\n\|", text, re.M)
    assert len(places) == len(set(places))
    assert sorted(places) == sorted(re.findall(r'\btable\(\s*"([^"]+)"', scripts))


def test_the_experiments_that_the_manual_names_can_be_run():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    folder = ROOT / "experiments"
    assert set(re.findall(r"-m experiments ([a-z_]+)", text)) <= set(figures.scripts_in(folder))
    for name in set(re.findall(r"-m experiments\.(\w+)", text)) - {"benchmarks"}:
        assert '"__main__"' in (folder / f"{name}.py").read_text("utf-8"), name
