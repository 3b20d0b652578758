"""A result for programs: JSON, JSON Lines and CSV. saved.py reads the JSON back."""

import csv
import io
import json
from dataclasses import asdict
from typing import Any

from crawler.findings import Confidence
from crawler.reports.answer import Answer, Row
from crawler.reports.methods import methods
from crawler.text import csv_cell

# New columns go at the end, since scripts count them.
_COLUMNS = (
    "rank",
    "id",
    "degree",
    "label",
    "url",
    "name",
    "out_degree",
    "confidence",
    "basis",
    "description",
    "likely",
)
_SHARE_COLUMNS = ("share", "share_low", "share_high", "overlap")


def document(answer: Answer) -> dict[str, Any]:
    """The whole result. It holds all that any other format is made from."""
    result = answer.result
    fields: dict[str, Any] = {
        "top": [_row(row) for row in answer.rows],
        "requests": result.requests,
        "stop_reason": result.stop_reason,
        "strategy": result.strategy,
        "seed": result.seed,
        "confidence": _confidence(result.confidence),
        "warnings": list(result.warnings),
        "population": result.population,
        "total_requests": result.total_requests,
        "skipped": result.skipped,
    }
    if result.steps is not None:
        fields["steps"] = result.steps
    if result.group:
        fields["group"] = asdict(result.group) | {"not_found": list(result.group.not_found)}
    fields["provenance"] = result.provenance and asdict(result.provenance)
    fields["methods"] = methods(answer)
    if answer.truth is not None:
        fields["true_top"] = [{"id": name, "degree": degree} for name, degree in answer.truth]
        fields["right"] = answer.right
    fields["history"] = [moment._asdict() for moment in result.history]
    return fields


def columns(answer: Answer) -> tuple[str, ...]:
    """Those of the CSV and of a frame."""
    return (*_COLUMNS, *(_SHARE_COLUMNS if answer.group.by else ()), *(["group"] if answer.result.group else []))


def flat_rows(answer: Answer) -> list[dict[str, Any]]:
    shared: dict[str, Any] = {"basis": answer.result.confidence.basis}
    if group := answer.result.group:
        shared["group"] = group.by or group.within
    return [{"rank": row.rank, **_row(row), **shared} for row in answer.rows]


def as_json(answer: Answer) -> str:
    """A saved result keeps every value that it had, even under keys that this release does not know."""
    fields = document(answer)
    if saved := answer.saved:
        fields |= saved | {
            "top": [row | saved_row for row, saved_row in zip(fields["top"], saved["top"], strict=True)],
            "confidence": fields["confidence"] | saved.get("confidence", {}),
        }
    return json.dumps(fields, indent=2) + "\n"


def as_json_lines(answer: Answer) -> str:
    """Each line has the provenance and the group, so that the lines of many runs can share a file."""
    shared = {key: value for key, value in document(answer).items() if key in ("provenance", "group")}
    return "".join(json.dumps(row | shared) + "\n" for row in flat_rows(answer))


def as_csv(answer: Answer) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns(answer), extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for row in flat_rows(answer):
        writer.writerow({key: csv_cell(value) if isinstance(value, str) else value for key, value in row.items()})
    return text.getvalue()


def _row(row: Row) -> dict[str, Any]:
    node = row.node
    fields = {
        "id": node.id,
        "degree": node.degree,
        "label": node.label,
        "url": node.url,
        "name": node.name,
        "out_degree": node.out_degree,
        "confidence": row.confidence,
        "description": node.description,
        "likely": row.likely,
        "hidden": node.hidden,
    }
    if share := row.share:
        fields |= {"share": share.share, "share_low": share.low, "share_high": share.high, "overlap": share.overlap}
    return fields


def _confidence(confidence: Confidence) -> dict[str, Any]:
    return {
        "likely": confidence.likely,
        "recall": confidence.recall,
        "exact": confidence.exact,
        "basis": confidence.basis,
        "covers": confidence.covers,
        "covers_rows": confidence.covers_rows,
        "reasons": [reason.text for reason in confidence.reasons],
    }
