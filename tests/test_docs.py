"""The manual's examples run and print what it shows, its links lead somewhere, and it stays short and plain."""

import re
from pathlib import Path

import pandas as pd
import pytest

from tests.manual import DOCUMENTED_URL, ROOT, TERMINAL_WIDTH, Reader, blocks

README, TUTORIAL = ROOT / "README.md", ROOT / "docs" / "tutorial.md"
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]
USER_PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
MOST_WORDS = 13_000


def examples(language):
    """Those that stand alone. The tutorial's depend on one another."""
    return [code for page in PAGES if page != TUTORIAL for _, code in blocks(page, language)]


@pytest.fixture
def reader(hubseek, monkeypatch):
    monkeypatch.setenv("COLUMNS", TERMINAL_WIDTH)
    with Reader(hubseek) as reader:
        yield reader


@pytest.mark.parametrize("code", examples("python"), ids=lambda code: code[:30])
def test_python_examples_run(code, reader):
    reader.python(code)


@pytest.mark.parametrize("session", examples("console"), ids=lambda code: code[:50])
def test_console_examples_run(session, reader):
    reader.console(session)


def test_the_tutorial_runs_as_one_study(reader):
    for language, code in blocks(TUTORIAL, "console", "python"):
        getattr(reader, language)(code)

    # What the prose says of the results.
    top, full = (pd.read_csv(name, index_col="label") for name in ("top.csv", "full.csv"))
    assert (full["basis"] == "bound").all()
    assert full["rank"][top.index[2]] == 7 and top.index.isin(full.index).sum() == 9
    assert top["name"].iloc[0] in Path("top.html").read_text(encoding="utf-8")
    assert "<svg" in Path("shares.svg").read_text(encoding="utf-8")


def test_the_tutorial_explains_the_figures_of_its_first_row():
    text = TUTORIAL.read_text(encoding="utf-8")
    first_row = re.search(r"95% interval.*\n.*\n(.*)", text)[1].split()
    explained = re.findall(r"^\| (?:share|interval|overlap|followers|likely) ([^\s,]+)", text, re.M)
    assert len(explained) == 5 and set(explained) <= set(first_row)


def test_the_tutorial_reaches_the_real_service_by_leaving_out_one_line():
    practice = "".join(code for _, code in blocks(TUTORIAL, "console"))
    shortened = re.findall(rf"^\$ (.*) \\\n +--base-url {DOCUMENTED_URL} ", practice, re.M)
    _, real = blocks(TUTORIAL, "sh")[-1]
    assert set(real.splitlines()) <= set(shortened)


def test_the_readme_shows_the_tutorials_result():
    ((_, shown),) = blocks(README, "text")
    tutorial = TUTORIAL.read_text(encoding="utf-8")
    assert [line for line in shown.splitlines() if line not in tutorial] == []


def test_the_manual_stays_short():
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in USER_PAGES) <= MOST_WORDS


@pytest.mark.parametrize("page", USER_PAGES, ids=lambda page: page.name)
def test_a_users_page_has_no_words_of_the_internals(page):
    prose = re.sub(r"`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    assert re.findall(r"\b(?:witness|vot(?:e|ing)|hunt|ledger|journal)\w*", prose, re.I) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
