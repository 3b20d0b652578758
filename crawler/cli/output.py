"""Where a result goes: to files or stdout, and if those fail, anywhere that will take it."""

import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

from crawler.cli.streams import try_to_print
from crawler.cli.terminal import say, screen
from crawler.errors import UsageError
from crawler.reports import wording
from crawler.reports.answer import Answer
from crawler.reports.claims import claims
from crawler.reports.files import check_writable, write_whole
from crawler.reports.formats import FORMATS, file_text, format_by_extension, unknown_extension

_STDOUT = Path("-")


class Output:
    """The destinations of one result. They are checked when it is made, before anything is paid for.

    `form` is the value of --format, and `default_format` is used where nothing else names one.
    """

    def __init__(
        self, paths: Sequence[Path], form: str | None, *, default_format: str | None = None, quiet: bool = False
    ) -> None:
        if form is not None and form not in FORMATS:
            raise UsageError(f"--format must be one of {', '.join(FORMATS)}, not {form!r}")
        self._quiet = quiet
        self._formats: dict[Path, str] = {}
        for path in paths or [_STDOUT]:
            # --format overrides the extension of a single file. Among several, it is for those that name no format.
            by_extension = None if form and len(paths) == 1 else format_by_extension(path)
            name = by_extension or form or default_format
            if name is None and path.suffix:
                raise unknown_extension(path, ", or give --format")
            self._formats[path] = name or "table"
        self._files = [path for path in self._formats if path != _STDOUT]

    @property
    def formats(self) -> list[str]:
        return list(self._formats.values())

    def check(self, inputs: Iterable[Path | None]) -> None:
        inputs = list(inputs)
        for path in self._files:
            check_writable(path, inputs=inputs)

    def deliver(self, answer: Answer) -> None:
        """A file that cannot be written does not keep the others from being written, and the result is printed."""
        failures: dict[Path, UsageError] = {}
        for path in self._files:
            try:
                self._write(answer, path)
            except UsageError as error:
                failures[path] = error
        if printed := _STDOUT if _STDOUT in self._formats else next(iter(failures), None):
            _print(answer, self._formats[printed])
        self._comment(answer)
        if failures:
            raise UsageError("; ".join(map(str, failures.values())))

    def _write(self, answer: Answer, path: Path) -> None:
        result = answer.result
        if not result.top and result.stop_reason in ("error", "interrupted") and path.is_file():
            say(f"nothing was found, so {path} stays as it was")
            return
        write_whole(path, [file_text(answer, self._formats[path])])
        if not self._quiet:
            say(f"wrote {path}")

    def _comment(self, answer: Answer) -> None:
        """Say on stderr what the user would not see otherwise. --quiet keeps the doubts that every output lacks."""
        formats = [FORMATS[name] for name in self.formats]
        printed = FORMATS[self._formats[_STDOUT]] if _STDOUT in self._formats else None
        if not self._quiet and not (printed and printed.has_summary):
            for line in wording.summary(answer):
                say(line)
        elif not any(one.has_summary for one in formats) and answer.result.confidence.promises_nothing:
            say(claims(answer)[0])
        if self._quiet and any(one.has_warnings for one in formats):
            return
        # Where the summary went to a program, a warning has to be understood without it.
        stands_alone = printed and printed.has_warnings
        origin = "" if answer.saved is None else "from the saved result: "
        for warning in answer.result.warnings if stands_alone else wording.warnings(answer):
            say(f"warning: {origin}{warning}")


def _print(answer: Answer, name: str) -> None:
    if any(try_to_print(FORMATS[name].render(answer, screen(stream)), stream) for stream in (sys.stdout, sys.stderr)):
        return
    # The terminal is gone, and nobody can be told. docs/commands.md says where to look.
    rescue = user_state_path("hubseek") / f"unread-{time.time_ns() // 1000}.json"
    with suppress(OSError, UsageError):
        rescue.parent.mkdir(parents=True, exist_ok=True)
        write_whole(rescue, [file_text(answer, "json")])
