import csv
import io
import json
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from rich.cells import cell_len

from crawler import Confidence, Node
from crawler.reports.answer import Answer
from crawler.reports.formats import FORMATS
from crawler.reports.frames import to_frame
from crawler.reports.layout import Screen
from tests.reports.support import HOSTILE, answer, group_answer


def render(name, shown=None, **screen):
    return FORMATS[name].render(shown or answer(), Screen(**screen))


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_hides_the_hidden_spells_out_controls_and_copes_with_no_rows(name):
    text = render(name) + render(name, group_answer())
    assert "secret" not in text and not {"\x1b", "\x07", "\u202e", "\ud800"} & set(text)
    assert "witness" not in text and "vote" not in text
    assert "9000000" not in render(name, answer((), Confidence(), "error", k=5))


@pytest.mark.parametrize("width", [50, 80, 120])
@pytest.mark.parametrize("encoding", ["utf-8", "cp437"])
def test_a_terminal_gets_one_line_a_row_and_whole_words(width, encoding):
    text = render("table", width=width, encoding=encoding)
    table, prose = text.split("\n\n")
    assert max(map(cell_len, text.splitlines())) <= width and text.encode(encoding)
    assert [line.split()[0] for line in table.splitlines()[2:]] == list("12345")
    assert "followers" in table and "9,000,000" in table
    whole = render("table", encoding=encoding).split("\n\n")[1]
    assert prose.split() == whole.split() and "\\u" not in prose


def test_80_columns_hold_handle_name_both_counts_and_confidence_and_a_pipe_holds_the_link():
    top = [Node("did:x", 12_345_678, 1234, "a-rather-long-handle.bsky.social", "https://a.org/" + "x" * 40, name="Ann")]
    headings = render("table", answer(top), width=80).splitlines()[0].split()
    assert headings == ["rank", "account", "name", "followers", "following", "likely"]
    assert top[0].url in render("table", answer(top))


def test_80_columns_keep_the_description_where_a_pattern_chose_the_rows():
    found = answer([Node("x", 9, 1, "ann.bsky.social", name="Ann Example", description="Studies\nepidemics. " * 9)])
    matched = Answer(replace(found.result, provenance=replace(found.provenance, match="epidemic")))
    assert "Studies epidemics. Studies" in render("table", matched, width=80).splitlines()[2]
    assert "Studies" not in render("table", found)


def test_missed_rows_are_marked_but_not_those_that_tie():
    truth = [("big", 9), ("a", 7), ("tied", 5)]
    lines = render("table", answer([Node("a", 7), Node("b", 5), Node("c", 1)], truth=truth)).splitlines()
    assert [line.endswith("missed") for line in lines[2:5]] == [True, False, False]
    assert "Checked against the whole graph: 2 of the true top 3 found." in lines


def test_csv_keeps_the_released_columns_first_and_no_formula():
    rows = list(csv.reader(io.StringIO(render("csv"))))
    assert rows[0][:5] == ["rank", "id", "degree", "label", "url"] and len(rows) == 6
    assert dict(zip(rows[0], rows[3], strict=True))["name"].startswith("'=1+1")
    assert rows[0][9] == "description" and rows[2][9].startswith("'@SUM(1)\\n")


def test_each_json_line_stands_alone():
    lines = [json.loads(line) for line in render("jsonl").splitlines()]
    assert [(line["rank"], line["confidence"], line["provenance"]["source"]) for line in lines[:2]] == [
        (1, 0.99, "an API"),
        (2, 0.99, "an API"),
    ]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def test_the_page_fetches_nothing_and_keeps_hostile_names_and_links_as_text():
    page = Page(render("html", answer(source="</title><script>")))
    assert not {"script", "img", "link", "iframe"} & set(page.tags)
    assert [value for name, value in page.attributes if name in ("href", "src")] == [HOSTILE[0].url]
    assert "url(" not in page.text and "@import" not in page.text
    assert HOSTILE[1].label in page.text and HOSTILE[1].name in page.text and "We used hubseek" in page.text
    assert (page.tags.count("svg"), page.tags.count("tr"), page.text.count("~99.5%")) == (2, 6, 5)
    assert "@SUM(1) </td><iframe>" in page.text and "1 of the 5 rows is hidden" in page.text


def test_a_frame_has_the_rows_and_the_provenance():
    pytest.importorskip("pandas")
    frame = to_frame(answer(HOSTILE[:2]).result)
    assert frame[["rank", "id", "degree", "out_degree"]].to_numpy().tolist() == [
        [1, "a", 9_000_000, 12],
        [2, "b", 800, 0],
    ]
    assert frame.attrs["provenance"]["source"] == "an API"
    assert list(to_frame(answer((), k=1).result).columns) == list(frame.columns)


def test_every_data_format_has_the_shares_and_the_group():
    pytest.importorskip("pandas")
    shown = group_answer(top=HOSTILE[:2], shares=(0.5, 0.25), error=0.125)
    whole = json.loads(render("json", shown))
    line = json.loads(render("jsonl", shown).splitlines()[0])
    cells = next(csv.DictReader(io.StringIO(render("csv", shown))))
    for row in (whole["top"][0], line, cells, to_frame(shown.result).iloc[0]):
        assert [float(row[key]) for key in ("share", "share_low", "share_high", "overlap")] == [
            0.5,
            0.375,
            0.625,
            0.125,
        ]
    assert whole["group"] == line["group"] and whole["group"]["by"] == cells["group"] == "followers:<i>ann</i>"
    assert "share" not in render("csv") and "group" not in json.loads(render("json"))


@pytest.mark.parametrize(("rank", "kept"), [("count", "followers"), ("distinctive", "overlap")])
def test_80_columns_hold_a_share_its_interval_and_a_whole_handle(rank, kept):
    top = [Node("did:x", 12_345_678, 1234, "a-rather-long-handle.bsky.social", "https://a.org/x", name="Ann")]
    lines = render("table", group_answer([0.41234], 0.03, top, rank=rank), width=80).splitlines()
    assert max(map(len, lines)) <= 80 and kept in lines[0]
    assert lines[2].split()[1:4] == [top[0].label, "41.2%", "38.2-44.3%"]


def test_a_row_whose_count_never_arrived_is_shown_everywhere():
    shown = group_answer([0.5, 0.4], top=[Node("counted", 7), Node("uncounted")])
    assert all("uncounted" in render(name, shown) for name in FORMATS if name != "svg")
    assert "counted" in render("svg", shown) and to_frame(shown.result)["degree"].isna().tolist() == [False, True]


def test_an_svg_file_stands_alone_and_places_each_share_inside_its_interval():
    root = ElementTree.fromstring(render("svg", group_answer(error=0.003)))
    by_rank, by_size, _ = root.findall("{http://www.w3.org/2000/svg}g")
    dots = [float(mark.get("cy")) for mark in by_rank if mark.get("class") == "hollow"][:5]
    bars = [mark.get("points").replace(",", " ").split() for mark in by_rank if mark.get("class") == "bar"][:5]
    assert dots == sorted(set(dots)) and len(bars) == 5
    assert all(float(bar[1]) > dot > float(bar[3]) for dot, bar in zip(dots, bars, strict=True))
    assert "<script>alert(1)" in "".join(by_size.itertext())
    assert all(mark.get("stroke") for mark in root.iter() if mark.tag.endswith(("polyline", "circle", "path")))
