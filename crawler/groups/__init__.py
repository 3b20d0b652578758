"""Questions about a group of accounts: whom its members follow most, and which of them are the largest.

docs/internals/groups.md explains the statistics, and says which file does what.
"""

from crawler.engine.task import Strategy
from crawler.errors import UsageError
from crawler.groups.by import By
from crawler.groups.group import GroupLike, as_group
from crawler.groups.question import GroupQuestion, Rank
from crawler.groups.within import Within

__all__ = ["GroupLike", "GroupQuestion", "Rank", "group_question"]


def group_question(
    *,
    by: GroupLike | None,
    within: GroupLike | None,
    rank: Rank = "count",
    strategy: str | Strategy = "auto",
    recall: float | None = None,
    exact: float | None = None,
) -> GroupQuestion | None:
    """The strategy for these groups, or None if there are none."""
    if rank not in ("count", "distinctive"):
        raise UsageError(f"rank must be count or distinctive, not {rank!r}")
    if rank == "distinctive" and by is None:
        raise UsageError("the rank distinctive compares a group's follows with everyone's, so it needs --by")
    if by is None and within is None:
        return None
    if strategy != "auto":
        raise UsageError("--by and --within have a method of their own; leave the strategy out")
    voters = None if by is None else as_group(by)
    # A pipe or a generator can be read only once.
    is_same = within is by or (isinstance(within, str) and isinstance(by, str) and within == by)
    ranked = voters if is_same else None if within is None else as_group(within)
    return (By if voters else Within)(by=voters, within=ranked, rank=rank, recall=recall, exact=exact)
