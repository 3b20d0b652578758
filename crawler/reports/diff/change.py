"""One difference between two lists."""

from typing import Literal, NamedTuple

from crawler.reports.answer import Row

Kind = Literal["entered", "left", "moved", "changed"]
"""A row that kept its rank while its share really changed is "changed"."""

SHIFTED = "shifted as others entered or left"


class Change(NamedTuple):
    kind: Kind
    old: Row | None
    new: Row | None
    real: bool
    """False where chance alone could explain it."""
    why: str

    @property
    def row(self) -> Row:
        """The later of the two."""
        row = self.new or self.old
        assert row
        return row
