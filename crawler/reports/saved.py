"""Reads a JSON result back, as any release wrote it. What an earlier one did not record stays unknown."""

import json
import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from crawler.errors import UsageError
from crawler.findings import (
    NO_GUARANTEE,
    NO_PROMISE,
    Confidence,
    Doubt,
    Findings,
    GroupSummary,
    Moment,
    Provenance,
    Reason,
    Share,
)
from crawler.oracle import Node
from crawler.reports.answer import NO_PROVENANCE, Answer
from crawler.text import printable

_Count = Annotated[int, Field(ge=0, lt=2**63)]
_Fraction = Annotated[float, Field(ge=0, le=1 + 1e-9)]
_FORMER_NO_GUARANTEE = "the confidence is an estimate, not a bound"
_HOW_TO_SAVE = "write one with `hubseek find SOURCE -o FILE.json`"


class _Row(BaseModel):
    id: str
    degree: _Count | None
    label: str | None = None
    url: str | None = None
    name: str | None = None
    description: str | None = None
    hidden: bool = False
    out_degree: _Count | None = None
    confidence: _Fraction | None = None
    likely: _Fraction | None = None
    share: _Fraction | None = None
    share_low: _Fraction = 0
    share_high: _Fraction = 1
    overlap: Annotated[float, Field(ge=0, lt=2**63)] | None = None


class _Confidence(BaseModel):
    likely: _Fraction | None = None
    recall: _Fraction | None = None
    exact: _Fraction | None = None
    basis: Literal["bound", "estimate", "none"] = "none"
    covers: Annotated[float, Field(ge=0)] | None = None
    covers_rows: _Count = 0
    reasons: list[str] | None = None


class _Provenance(BaseModel):
    version: str = ""
    source: str
    k: _Count = 0
    goal: dict[str, float | str] = {}
    match: str | None = None
    started: str = ""
    finished: str = ""
    degree_name: str = "degree"
    out_degree_name: str = "out-degree"
    hidden_means: str | None = None


class _Moment(BaseModel):
    requests: _Count
    recall: _Fraction | None
    found: _Fraction
    likely: _Fraction | None = None


class _TrueRow(BaseModel):
    id: str
    degree: _Count


class _Document(BaseModel):
    top: list[_Row]
    requests: _Count = 0
    total_requests: _Count = 0
    stop_reason: str = "the reason was not recorded"
    strategy: str = "unknown"
    seed: int = 0
    confidence: _Confidence = _Confidence()
    warnings: tuple[str, ...] = ()
    population: str = "unknown"
    skipped: _Count = 0
    steps: _Count | None = None
    group: GroupSummary | None = None
    provenance: _Provenance | None = None
    history: list[_Moment] = []
    true_top: list[_TrueRow] | None = None


def read(path: Path) -> Answer:
    try:
        # Given bytes, json tells UTF-8 from the UTF-16 that Windows PowerShell's > writes.
        return parse(json.loads(path.read_bytes()))
    except UnicodeDecodeError as error:
        cause = f"its encoding is wrong, since it is not valid {error.encoding.upper()} at byte {error.start:,}"
        raise UsageError(printable(f"{path} is not a result that can be read: {cause}; save it as UTF-8")) from None
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
        cause = f"{place or 'its top level'} is missing or wrong"
    except json.JSONDecodeError as error:
        cause = f"it is not JSON (line {error.lineno:,})"
        if error.msg == "Extra data":
            cause = "it holds more than one JSON value, as JSON Lines does"
    except (ValueError, RecursionError):
        cause = "it is not JSON"
    raise UsageError(printable(f"{path} is not a result of hubseek find: {cause}; {_HOW_TO_SAVE}"))


def parse(values: Any) -> Answer:
    saved = _Document.model_validate(values)
    warnings = tuple(warning.replace(_FORMER_NO_GUARANTEE, NO_GUARANTEE) for warning in saved.warnings)
    plain = {field.name: getattr(saved, field.name) for field in fields(Findings) if hasattr(saved, field.name)}
    converted: dict[str, Any] = {
        "top": tuple(map(_node, saved.top)),
        "warnings": warnings,
        "confidence": _confidence(saved, warnings),
        "provenance": _provenance(saved),
        "history": tuple(Moment(**dict(moment)) for moment in saved.history),
        "shares": _shares(saved.top),
    }
    truth = None if saved.true_top is None else [(row.id, row.degree) for row in saved.true_top]
    return Answer(Findings(**plain | converted), truth, saved=values)


def _node(row: _Row) -> Node:
    text: dict[str, Any] = {"name": row.name, "description": row.description, "hidden": row.hidden}
    return Node(row.id, row.degree, row.out_degree, row.label, row.url, **text)


def _shares(top: list[_Row]) -> tuple[Share, ...]:
    shares = [Share(row.share, row.share_low, row.share_high, row.overlap) for row in top if row.share is not None]
    return tuple(shares) if len(shares) == len(top) else ()


def _leading(figures: list[float | None]) -> tuple[float, ...]:
    """The rows' figures, up to the first row that has none."""
    end = figures.index(None) if None in figures else len(figures)
    return tuple(figure or 0.0 for figure in figures[:end])


def _confidence(saved: _Document, warnings: tuple[str, ...]) -> Confidence:
    given = saved.confidence
    reasons = given.reasons
    if reasons is None:  # Earlier releases gave them only in a warning.
        reasons = [text.partition(": ")[2] for text in warnings if text.startswith((NO_GUARANTEE, NO_PROMISE))]
    return Confidence(
        given.recall,
        given.exact,
        given.basis,
        likely=given.likely,
        covers=given.covers,
        covers_rows=given.covers_rows,
        rows=_leading([row.confidence for row in saved.top]),
        likely_rows=_leading([row.likely for row in saved.top]),
        reasons=tuple(Reason(Doubt.UNRECORDED, text) for text in reasons),
    )


def _provenance(saved: _Document) -> Provenance | None:
    if saved.provenance:
        return Provenance(**dict(saved.provenance))
    # The first release recorded none. Its k is the length of its list, unless a warning says that the list is short.
    short = re.search(r"of the (\d{1,18}) nodes asked for|fewer than k = (\d{1,18})", " ".join(saved.warnings))
    return replace(NO_PROVENANCE, k=int(short[1] or short[2])) if short else None
