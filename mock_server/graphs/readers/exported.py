"""What `hubseek export` adds to its files so that they read back as the same graph."""

import json
from typing import Any

from mock_server.graphs.readers.cells import Row

_CSV_HEADER = ["source", "target", "source_degree", "target_degree"]
NODE_ATTRIBUTES = {"degree", "out_degree", "read"}
"""Those by which an export in GraphML or GEXF is known."""


def is_export(header: list[str]) -> bool:
    return header[: len(_CSV_HEADER)] == _CSV_HEADER


def exact_id(as_json: str, written: str) -> str:
    """An ID that the format cannot hold safely is written altered, and the true one is given as JSON."""
    exact = _parse(as_json)
    return _as_id(exact) if isinstance(exact, str) and exact else written


class ExtraColumns:
    def __init__(self, places: dict[str, int]) -> None:
        self._places = places

    def exact_ends(self, row: Row, source: str, target: str) -> tuple[str, str]:
        return exact_id(self._cell(row, "source_json"), source), exact_id(self._cell(row, "target_json"), target)

    def unlinked_nodes(self, row: Row) -> list[str]:
        names = _parse(self._cell(row, "unlinked_nodes_json"))
        return [_as_id(name) for name in names if isinstance(name, str) and name] if isinstance(names, list) else []

    def _cell(self, row: Row, heading: str) -> str:
        return row.cell(self._places[heading]) if heading in self._places else ""


def extra_columns(header: list[str]) -> ExtraColumns | None:
    """A CSV has these only where it needs them."""
    places = {heading: place for place, heading in enumerate(header) if heading.endswith("_json")}
    return ExtraColumns(places) if places else None


def _parse(text: str) -> Any:
    try:
        return json.loads(text) if text else None
    except (ValueError, RecursionError):  # The file was edited, so the IDs stand as they are written.
        return None


def _as_id(text: str) -> str:
    """JSON can spell half of a surrogate pair, which no reply could hold."""
    return text.encode(errors="replace").decode()
