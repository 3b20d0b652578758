"""Whose state file it is. A file serves one source, which it knows by the source's identity."""

from crawler.errors import StateError
from crawler.state import records
from crawler.state.journal import Journal
from crawler.state.records import Identity
from crawler.text import printable


def belongs_to(journal: Journal, identity: Identity) -> bool:
    """Whether the file names this source, as the release that wrote the file would have named it."""
    return journal.get(records.SOURCE) in (identity.text, *_former_names(journal, identity))


def claim(journal: Journal, identity: Identity) -> list[str]:
    """Make the file this source's, or raise StateError and leave it unchanged. Returns warnings for the result."""
    warnings = []
    # A mistyped URL that never answered does not keep the file.
    if journal.holds_replies():
        owner = journal.get(records.SOURCE)
        if not belongs_to(journal, identity):
            cause = f"belongs to another source ({owner}, not {identity.text}); name another file"
            raise StateError(printable(f"the state file {journal.path} {cause}"))
        if owner != identity.text:
            warnings.append(
                "the release that wrote this state file did not tell this source from some that are like it; if the"
                " file was written for another, start again with --fresh"
            )
    journal.assign(identity.text)
    return warnings


def _former_names(journal: Journal, identity: Identity) -> list[str]:
    return list(identity.former) if journal.format == 1 else []
