"""A real notebook, run by a real kernel."""

from pathlib import Path

import pytest

from crawler import find_top_sync

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

CELLS = {
    "set-up": f"""
import sys, time
sys.path.insert(0, {str(Path(__file__).parents[1])!r})
import crawler

def slow_start():
    pauses = iter([1.1])
    return lambda progress: time.sleep(next(pauses, 0))
""",
    "long": "result = crawler.find_top_sync('pa:2000', 5, seed=1, on_progress=slow_start()); result",
    "switched off": "quiet = await crawler.find_top('pa:2000', 5, seed=1, on_progress=slow_start(), progress=False)",
    "file": "open('edges.txt', 'w').write('a b\\na c'); small = crawler.find_top_sync('edges.txt', 1)",
    "saved": "result.save('top.html'); print(result.methods, quiet == result)",
}


class Client(nbclient.NotebookClient):
    """Also keeps the outputs that a later update replaces."""

    def process_message(self, message, cell, cell_index):
        if message["msg_type"] == "display_data":
            cell.metadata["displayed"] = message["content"]["data"]["text/html"]
        return super().process_message(message, cell, cell_index)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_a_notebook_shows_progress_then_a_table_with_its_summary(tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "jupyter"))
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, CELLS.values())])
    Client(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    _, long, switched_off, file, saved = notebook.cells

    progress, table = (output.data["text/html"] for output in long.outputs)
    assert "<progress" in long.metadata["displayed"] and "request" in long.metadata["displayed"]
    assert progress == "" and table.count("<tr>") == 6 and "Stopped after" in table
    assert "of these 5 are in the true top 5" in table or "The list is certain" in table
    assert switched_off.outputs == []
    assert "undirected, 3 nodes, 2 edges; columns 1 and 2; sample edge 'a' -- 'b'" in file.outputs[0].text
    assert saved.outputs[0].text.startswith("We used hubseek") and saved.outputs[0].text.endswith("True\n")
    assert (tmp_path / "top.html").read_bytes().startswith(b"<!doctype html>")


def test_outside_a_notebook_progress_is_shown_only_on_request(monkeypatch, capsys, tmp_path):
    (tmp_path / "edges.txt").write_text("a b\na c\n")
    monkeypatch.setattr("crawler.reports.progress_line._SHOWN_AFTER", 0)
    for progress in (None, True):
        find_top_sync(tmp_path / "edges.txt", progress=progress)
        out, err = capsys.readouterr()
        assert (out, "request" in err, "3 nodes" in err) == ("", bool(progress), bool(progress))
