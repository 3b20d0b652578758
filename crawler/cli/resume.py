"""The command that resumes a crawl, quoted for the platform's shell."""

import re
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from crawler.errors import UsageError
from crawler.net.secrets import without_secrets


def how_to_resume(state: Path | None) -> str:
    if state is None:
        return "no replies were kept; with --state FILE, the same command resumes"
    arguments = sys.argv[1:]
    caveat = " (with what may be secret put back in the URL)" * any(
        _without_url_secrets(word) != word for word in arguments
    )
    return f"to resume, run{caveat}: {command_line(arguments, windows=sys.platform == 'win32')}"


def command_line(arguments: Sequence[str], *, windows: bool) -> str:
    words = (_without_url_secrets(word) for word in arguments if word != "--fresh")
    return " ".join(["hubseek", *map(_for_windows if windows else shlex.quote, words)])


def _without_url_secrets(word: str) -> str:
    """A URL may hold a password or a key. Any other word stays as typed, a pattern that mentions a URL too."""
    if found := re.fullmatch(r"(--[\w-]+=)?\s*(https?://.*[@?].*)", word, re.IGNORECASE | re.DOTALL):
        with suppress(UsageError):
            return (found[1] or "") + without_secrets(found[2])
    return word


def _for_windows(word: str) -> str:
    """Double quotes are the kind that cmd and PowerShell share. A backslash is special only before one."""
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + 2 * found[2], word) + '"'
