import json
import shutil
from pathlib import Path

import pytest

from crawler import Confidence, UsageError, find_top_sync
from crawler.findings import Doubt, Reason
from crawler.reports import saved
from crawler.reports.formats import FORMATS, file_text
from crawler.result import Result
from tests.reports.support import answer, group_answer

RELEASED = sorted((Path(__file__).parents[1] / "released").glob("result-*.json"))
DOUBTED = Confidence(0.5, 0, "estimate", covers=0.1, covers_rows=2, reasons=(Reason(Doubt.BIASED_IDS, "of bias"),))


def holds(new, old):
    """Whether every value of `old` is in `new`, at the same place."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize(
    "shown",
    [answer(truth=[("a", 9), ("z", 8)]), answer(confidence=DOUBTED), group_answer(not_found=("x",)), answer((), k=3)],
    ids=["graph", "estimate", "group", "empty"],
)
def test_a_saved_result_gives_every_format_exactly_as_the_search_did(shown):
    again = saved.parse(json.loads(file_text(shown, "json")))
    for name in FORMATS:
        assert file_text(again, name) == file_text(shown, name)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.name)
def test_a_released_result_turns_into_every_format_and_loses_nothing(path, hubseek):
    old = json.loads(path.read_bytes())
    outputs = [word for one in FORMATS.values() for word in ("-o", f"out{one.extensions[0]}")]
    assert hubseek("report", path, *outputs)[:2] == (0, "")
    assert holds(json.loads(Path("out.json").read_bytes()), old)
    for name in ("out.txt", "out.html", "out.csv"):
        text = Path(name).read_text(encoding="utf-8")
        assert all(row["id"] in text for row in old["top"]) and "prices" not in text and "None" not in text
    assert "No change" in hubseek("diff", path, "out.json")[1]


def test_keys_of_a_later_release_are_kept():
    later = json.loads(file_text(answer(), "json")) | {"novelty": [1]}
    later["top"][0]["colour"] = "red"
    assert json.loads(file_text(saved.parse(later), "json")) == later


def test_a_short_list_of_the_first_release_keeps_its_k():
    assert saved.parse({"top": [], "warnings": ["only 0 of the 25 nodes asked for were found"]}).k == 25


def test_one_plot_can_be_saved_and_a_wrong_choice_writes_nothing(hubseek):
    Result.of(answer().result).save("r.json")
    assert hubseek("report", "r.json", "-o", "one.svg", "--plot", "progress")[0] == 0
    text = Path("one.svg").read_text(encoding="utf-8")
    assert "best estimate" in text and "by rank" not in text
    status, _, err = hubseek("report", "r.json", "-o", "a.csv", "-o", "two.svg", "--plot", "size")
    assert status == 2 and "it has degree, progress" in err and not Path("a.csv").exists()


def test_a_report_never_replaces_the_result_that_it_reads(hubseek):
    shutil.copy(RELEASED[0], "r.json")
    assert hubseek("report", "r.json", "-o", "r.json")[0] == 2


def test_a_result_saves_itself_by_extension(tmp_path):
    result = Result.of(answer().result)
    result.save(tmp_path / "r.json")
    assert json.loads((tmp_path / "r.json").read_bytes()) == result.to_dict()
    assert result.to_dict()["methods"] == result.methods
    for wrong, cause in (("r.xlsx", ".html"), ("nowhere/r.csv", "folder")):
        with pytest.raises(UsageError, match=cause):
            result.save(tmp_path / wrong)


@pytest.mark.parametrize("question", [{}, {"by": [str(member) for member in range(300)], "budget": 150}])
def test_a_real_search_is_saved_with_the_course_of_its_estimate(question):
    result = find_top_sync("pa:2000,links=5", 5, seed=1, **question)
    again = saved.parse(json.loads(json.dumps(result.to_dict()))).result
    assert Result.of(again) == result and again.history == result.history
    estimates = [moment.likely for moment in result.history if moment.likely is not None]
    assert len(set(estimates)) > 2 and estimates[-1] == result.confidence.likely
