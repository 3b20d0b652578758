"""A result as a pandas frame, and a sample as a networkx graph. hubseek requires neither library."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

from crawler.errors import UsageError
from crawler.findings import Findings
from crawler.reports.answer import Answer
from crawler.reports.data import columns, document, flat_rows
from crawler.reports.sample import Sample
from crawler.state.files import at_home

_FRACTIONS = ("confidence", "likely", "share", "share_low", "share_high", "overlap")
_TYPES = {"rank": "int64", "out_degree": "Int64"} | dict.fromkeys(_FRACTIONS, "float64")


def to_frame(result: Findings) -> Any:
    """A `pandas.DataFrame` with the columns of the CSV. Its `attrs` hold the rest of the JSON."""
    answer = Answer(result)
    frame = _library("pandas").DataFrame(flat_rows(answer), columns=columns(answer))
    frame = frame.astype({name: kind for name, kind in _TYPES.items() if name in frame})
    frame["degree"] = frame["degree"].astype("Int64" if frame["degree"].isna().any() else "int64")
    frame.attrs = {key: value for key, value in document(answer).items() if key != "top"}
    return frame


def sample_graph(state: str | os.PathLike[str], *, directed: bool | None = None) -> Any:
    """What a crawl saw, from its state file, as a `networkx.Graph` or `DiGraph`. It is a biased sample.

    A node has the attributes degree, out_degree, label, name, url and description where they are known, and `read`
    if its own list was read. `directed` overrides what the file says or suggests.
    """
    networkx = _library("networkx")
    sample = Sample(Path(at_home(state)), directed=directed)
    graph = (networkx.DiGraph if sample.directed else networkx.Graph)(**sample.about)
    graph.add_nodes_from(sample.nodes())
    graph.add_edges_from(sample.edges())
    return graph


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise _MissingLibraryError(f"this needs {name}; install it with `pip install {name}`") from error


class _MissingLibraryError(UsageError, ImportError):
    """Both kinds, since a caller may catch either."""
