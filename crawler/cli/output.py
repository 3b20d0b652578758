"""A search's result on stdout, as a table, JSON or CSV."""

import csv
import json
import math
import sys
from itertools import zip_longest

from crawler.cli.terminal import console, say, table
from crawler.result import Result
from crawler.text import counted, csv_cell, printable

FORMATS = ("table", "json", "csv")
Truth = list[tuple[str, int]]

_STOP_REASONS = {
    "recall": "the recall asked for was reached",
    "exact": "the certainty asked for was reached",
    "budget": "the budget is spent",
    "exhausted": "there is nothing more to find",
    "settled": "the list stopped changing",
    "steps": "the steps asked for were taken",
    "rule0": "rule 0 was met",
    "rule1": "rule 1 was met",
    "rule2": "rule 2 was met",
    "interrupted": "interrupted",
    "error": "an error cut the search short",
}


def print_result(result: Result, form: str, truth: Truth | None) -> None:
    if form == "json":
        print(json.dumps(result.to_dict() | _truth_fields(result, truth), indent=2))
    elif form == "csv":
        _print_csv(result)
        for line in _summary(result, truth):
            say(line)
    else:
        _print_table(result, truth)
        for line in _summary(result, truth):
            print(printable(line))
    for warning in result.warnings:
        say(f"warning: {warning}")


def _right(result: Result, truth: Truth) -> int:
    """A node that ties with the true k-th is as right as it."""
    return sum((node.degree or 0) >= truth[-1][1] for node in result.top) if truth else 0


def _truth_fields(result: Result, truth: Truth | None) -> dict[str, object]:
    if truth is None:
        return {}
    return {
        "true_top": [{"id": name, "degree": degree} for name, degree in truth],
        "right": _right(result, truth),
    }


def _print_csv(result: Result) -> None:
    console()  # makes stdout safe for any name
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(("rank", "id", "degree", "label", "url"))
    for rank, node in enumerate(result.top, 1):
        writer.writerow((rank, csv_cell(node.id), node.degree, csv_cell(node.label or ""), csv_cell(node.url or "")))


def _print_table(result: Result, truth: Truth | None) -> None:
    top = result.top
    columns: dict[str, list[object]] = {"rank": [*range(1, max(len(top), len(truth or ())) + 1)]}
    # Where there are names, a terminal has no room for long IDs as well. JSON and CSV carry both.
    columns["name" if any(node.label for node in top) else "id"] = [node.label or node.id for node in top]
    columns["degree"] = [node.degree for node in top]
    if any(node.url for node in top):
        columns["link"] = [node.url for node in top]
    if truth is not None:
        columns["true id"] = [name for name, _ in truth]
        columns["true degree"] = [degree for _, degree in truth]
    console().print(table(list(columns), zip_longest(*columns.values()), left=(1, 3)))
    print()


def _summary(result: Result, truth: Truth | None) -> list[str]:
    cost = counted(result.requests, "request")
    if result.total_requests > result.requests:
        cost += f" ({result.total_requests:,} in the whole crawl)"
    if result.steps is not None:
        cost += f", {result.steps:,} steps"
    lines = [f"{result.strategy}, seed {result.seed}: {cost}; {_STOP_REASONS[result.stop_reason]}."]
    confidence = result.confidence
    if confidence.basis == "bound" and confidence.exact == 1:
        lines.append("The list is certain (bound).")
    elif confidence.recall == 0 and result.steps is None:
        lines.append("Too few random nodes were read to promise any recall; the list may still be good.")
    elif confidence.recall is not None:
        word = "at least" if confidence.basis == "bound" else "about"
        line = f"Expected recall {word} {_rounded_down(confidence.recall)}"
        if confidence.exact:
            line += f"; wholly right with probability {word} {_rounded_down(confidence.exact)}"
        lines.append(f"{line} ({confidence.basis}).")
    if result.skipped:
        lines.append(f"Deleted or private accounts were skipped {counted(result.skipped, 'time')}.")
    if truth is None:
        lines.append(f"Population: {result.population}.")
    else:
        lines.append(f"{_right(result, truth)} of the true top {len(truth)} found.")
    return lines


def _rounded_down(share: float) -> str:
    return f"{math.floor(share * 1000 + 1e-9) / 1000:g}"
