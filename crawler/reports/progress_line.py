"""The progress of `find_top`: one line that updates itself in a notebook, and plain lines on stderr elsewhere."""

import sys
import time
from datetime import datetime, timedelta
from html import escape
from typing import Any

from crawler.findings import Event, Progress, Wait
from crawler.reports.wording import standing
from crawler.text import counted, duration, printable

_SHOWN_AFTER = 1.0
"""Seconds. A quicker search shows nothing."""
_NOTEBOOK_INTERVAL, _STDERR_INTERVAL = 0.5, 5.0
_LEADERS = 3


def in_a_notebook() -> bool:
    """Jupyter, Colab and VS Code all run an IPython kernel, which has imported IPython."""
    ipython = sys.modules.get("IPython")
    return bool(ipython and getattr(ipython.get_ipython(), "kernel", None))


class ProgressLine:
    def __init__(self) -> None:
        self._in_notebook = in_a_notebook()
        self._started = time.monotonic()
        self._next_update = self._started + _SHOWN_AFTER
        self._progress: Progress | None = None
        self._display: Any = None

    def observe(self, event: Event) -> None:
        if isinstance(event, Wait):
            end = datetime.now() + timedelta(seconds=event.seconds)
            self._show(f"Waiting {duration(event.seconds)}, until {end:%H:%M:%S}: {event.reason}.")
        elif isinstance(event, Progress):
            self._progress = event
            if time.monotonic() >= self._next_update:
                self._show()

    def tell(self, text: str) -> None:
        """Print a line that stays. A notebook would show stderr as an error."""
        print(printable(text), file=sys.stdout if self._in_notebook else sys.stderr, flush=True)

    def close(self) -> None:
        """Take the line away, so that a saved notebook holds no stale progress."""
        if self._display:
            self._display.update({"text/plain": "", "text/html": ""}, raw=True)

    def _show(self, *notes: str) -> None:
        self._next_update = time.monotonic() + (_NOTEBOOK_INTERVAL if self._in_notebook else _STDERR_INTERVAL)
        lines = [printable(line) for line in (*self._lines(), *notes)]
        if not self._in_notebook:
            print(*lines, file=sys.stderr, flush=True)
            return
        text = "<br>".join(map(escape, lines))
        html = f'<div class="tex2jax_ignore mathjax_ignore">{self._bar()} {text}</div>'
        content = {"text/plain": "\n".join(lines), "text/html": html}
        if self._display:
            self._display.update(content, raw=True)
        else:
            self._display = sys.modules["IPython"].display.display(content, raw=True, display_id=True)

    def _lines(self) -> list[str]:
        if not (progress := self._progress):
            return []
        parts = [f"{counted(progress.requests, 'request')} in {duration(time.monotonic() - self._started)}"]
        parts.append(standing(progress.confidence))
        if progress.requests_left:
            parts.append(f"about {counted(progress.requests_left, 'request')} to go")
        leaders = ", ".join((node.label or node.id)[:60] for node in progress.top[:_LEADERS])
        return [f"{'; '.join(parts)}.", *([f"Leading: {leaders}."] if leaders else [])]

    def _bar(self) -> str:
        progress = self._progress
        if not progress or progress.requests_left is None:
            return "<progress></progress>"
        return f'<progress value="{progress.requests}" max="{progress.requests + progress.requests_left}"></progress>'
