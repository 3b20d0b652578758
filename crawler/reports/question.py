"""What was asked, and of whom, in words."""

from crawler.findings import GroupSummary
from crawler.reports.answer import Answer
from crawler.text import counted

_GROUPS = {
    "followers": "the followers of {}",
    "follows": "the accounts that {} follows",
    "list": "the members of the list {}",
    "search": "the accounts in a search for “{}”",
    "file": "the accounts listed in {}",
}


def subject(answer: Answer) -> str:
    """What the list is, as in "the top 10 accounts by followers"."""
    about, group = answer.provenance, answer.group
    nodes = counted(answer.k, answer.noun)
    matching = f" that match “{about.match}”" if about.match else ""
    among = f" among {group_name(group.within)}" if group.within else ""
    if not group.by:
        return f"the top {nodes}{matching} by {about.degree_name}{among}"
    relation = "most distinctively followed by" if group.rank == "distinctive" else "most followed by"
    if group.within == group.by:
        among = " within that group"
    return f"the {nodes}{matching}{' and are' * bool(matching)} {relation} {group_name(group.by)}{among and ','}{among}"


def title(answer: Answer) -> str:
    return sentence_case(subject(answer))


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def group_name(group: str) -> str:
    kind, _, value = group.partition(":")
    return _GROUPS[kind].format(value) if kind in _GROUPS and value else group


def group_facts(answer: Answer, *, is_named: bool = False) -> list[str]:
    """How large the groups are, and how much of them was read. `is_named` says that `subject` comes just before."""
    group, facts = answer.group, []
    if group.by:
        opening = "The group has" if is_named and not group.within else f"The group is {group_name(group.by)}:"
        facts.append(f"{opening} {counted(group.size, 'member')}. {_how_much_read(group)}")
    if group.within and group.within == group.by:
        facts.append("Only its own members were ranked.")
    elif group.within:
        size = group.within_size if group.by else group.size
        members = "" if size is None else f": {counted(size, 'member')}"
        facts.append(f"The ranking is limited to {group_name(group.within)}{members}.")
        if group.unreadable and not group.by:
            facts.append(f"{group.unreadable:,} of them could not be ranked, being deleted or without a count.")
    if group.by and group.rank == "distinctive":
        facts.append(
            f"Rows are ranked by their overlap, the part of the {answer.noun}'s own followers who are in the group,"
            " which is marked down where it rests on few followers. Those that hardly any members follow are left out."
        )
    return facts


def _how_much_read(group: GroupSummary) -> str:
    if not group.read:
        read = "Nobody's follows were read"
    elif group.read + group.unreadable < group.size:
        read = f"The shares come from a weighted random sample of {group.read:,} of them"
    else:
        read = "The shares are a full count" + f" of the other {group.read:,}" * bool(group.unreadable)
    parts = [f"{group.unreadable:,} could not be read, and the shares leave them out."] if group.unreadable else []
    parts.append(f"{read}.")
    if group.partial:
        parts.append(f"The source shows only a part of the follows of {group.partial:,}.")
    return " ".join(parts)
