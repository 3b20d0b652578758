"""Whose state file it is. A file serves one source, which it knows by the source's identity."""

from crawler.errors import StateError
from crawler.state import records
from crawler.state.journal import Journal
from crawler.state.records import Identity
from crawler.text import printable


def former_names(identity: Identity) -> list[str]:
    """What earlier releases may have called the source. Other sources may have had the same names."""
    names = [identity.without_token, *identity.former]
    return [name for name in names if name and name != identity.text]


def belongs_to(journal: Journal, identity: Identity) -> bool:
    """Whether the file names this source, as the release that wrote the file would have named it."""
    owner = journal.get(records.SOURCE)
    if journal.format == 1:
        return owner in (identity.text, *identity.former)
    tells_tokens_apart = journal.get(records.SOURCE_WITHOUT_TOKEN) is not None
    return owner == identity.text or (owner == identity.without_token and not tells_tokens_apart)


def claim(journal: Journal, identity: Identity) -> list[str]:
    """Make the file this source's, or raise StateError and leave it unchanged. Returns warnings for the result."""
    # A mistyped URL that never answered does not keep the file.
    is_in_use = journal.holds_replies()
    if is_in_use and not belongs_to(journal, identity):
        raise StateError(printable(f"the state file {journal.path} {_why_not(journal, identity)}"))

    warnings = []
    if is_in_use and journal.get(records.SOURCE) != identity.text:
        warnings.append(
            "this state file did not tell this source from some that are like it; if it was written for another,"
            " start again with --fresh"
        )
    first_key = journal.get(records.KEY_DIGEST) if is_in_use else None
    if first_key and identity.key_digest and first_key != identity.key_digest:
        warnings.append(
            "the key in the URL is not the one that this state file was begun with; if it stands for other data,"
            " start again with --fresh, and if not, `hubseek mend --new-key` on the file ends this warning"
        )

    journal.assign(identity.text)
    journal.put(records.SOURCE_WITHOUT_TOKEN, identity.without_token or identity.text)
    journal.put(records.KEY_DIGEST, first_key or identity.key_digest)
    return warnings


def forget_key(journal: Journal) -> None:
    """Let the next run bring another key in its URL, and keep the file."""
    if without_token := journal.get(records.SOURCE_WITHOUT_TOKEN):
        journal.put(records.SOURCE, without_token)
        journal.put(records.SOURCE_WITHOUT_TOKEN, None)
        journal.put(records.KEY_DIGEST, None)


def _why_not(journal: Journal, identity: Identity) -> str:
    if identity.without_token and journal.get(records.SOURCE_WITHOUT_TOKEN) == identity.without_token:
        return (
            "belongs to another source: its URL had another `token`, which may choose the data; name another file."
            " If you only replaced a key, run `hubseek mend --new-key` on the file, and then this command again"
        )
    return f"belongs to another source ({journal.get(records.SOURCE)}, not {identity.text}); name another file"
