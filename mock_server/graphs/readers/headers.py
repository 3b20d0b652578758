"""The words that people put above the columns of an edge list."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_MAX_HEADINGS = 200
_MAX_LENGTH = 100

# Pairs of headings, the source's first. ">" marks a pair that implies a direction, and "/" one that only gives an
# order. Parts of words count, so "er>ee" finds payer and payee. Where a header holds several pairs, the earlier wins.
_PAIR_WORDS = """
    source/target source/destination source/dest source/sink src/dst src/dest src/tgt src/trg src/target from/to
    origin/destination origin/dest follower>followee follower>followed follower>following follower>user follower>leader
    follower>account follower>target follower>friend followedby>user user>followee user>followed user>following
    user>follows citing>cited citing>reference paper>cited paper>cites citedby>paper sender>receiver sender>recipient
    regulator>target user>mentioned user>retweeted author>mentioned author>retweeted ego/alter parent/child
    subject/object start/end quelle/ziel von/nach source/cible origen/destino er>ee or>ee er>ed or>ed ing>ed
    paper>reference voter>candidate lender>borrower
"""
_PAIRS = re.findall(r"(\w+)([/>])(\w+)", _PAIR_WORDS)
_SUFFIXES = re.compile(r"(?<=.)(user|node|screen|name|id|paper|account)+$")  # as in "followed_user_id"
_NODE_HEADING = re.compile(
    r"(node|vertex|user|id|name|person|friend|neighbou?r|author|coauthor|actor|character|account|page|member"
    r"|item|gene|protein|numeric|follower|follows|head|tail|source|target|from|to|first|second|column|col)+"
    r"s?(\d|a|b)?|v\d+"
)
_ONE_OF_A_PAIR = re.compile(
    r"(\w*interactor|hero|word|drug|team|player|country|entity|species|paper|artist|term|tag)[12ab]"
)
_ROLE_HEADING = re.compile(
    r"(employee|manager|supervisor|boss|reportsto|student|advis[oe]r|mentor|teacher|course|customer|product|basket"
    r"|order|movie|film|company|organi[sz]ation|director|board|club|event|group|child|parent|user|person|actor|author"
    r"|paper|member|item|name)(id|name)?"
)
_RELATIVE_HEADING = re.compile(
    r"(parent|manager|mgr|boss|supervisor|reportsto|referredby|replyto|friend|neighbou?r)(id|name)?"
)
_ATTRIBUTE_HEADING = re.compile(
    r"|(edge|row)? ?(id|index|no|key)|unnamed 0|label|value|tie|relation(ship)?|interaction"
)
_MEASURE_HEADING = re.compile(
    r"\b(time|timestamp|date|datetime|year|type|weight|count|score|rating|degree|age|lat|lon)$"
)
_WEIGHT_HEADING = re.compile(
    r"\b(weights?|tie|value|count|strength|frequency|freq|amount|quantity|qty|calls|visits|total)$"
)
_QUANTITY_HEADING = re.compile(
    r"\b(salary|price|cost|spent|distance|length|km|duration|sec(ond)?s|min(ute)?s|hours|depth)$"
)


class NamedPair(NamedTuple):
    source: int
    target: int
    directed: bool
    """Whether the words imply a direction, as "follower" and "followee" do."""

    @property
    def places(self) -> tuple[int, int]:
        return self.source, self.target


def word(cell: str) -> str:
    """A heading without its case, blanks and punctuation."""
    return "".join(filter(str.isalnum, cell[:_MAX_LENGTH].casefold()))


def named_pair(header: list[str]) -> NamedPair | None:
    """Where a header such as "from, to" or "payerId, payeeId" puts the source and the target."""
    words = _words_for_ends(header)
    without_suffixes = [_SUFFIXES.sub("", name) for name in words]
    for names, whole_word in ((words, True), (words, False), (without_suffixes, True)):
        all_names = " ".join(names)
        for source_word, mark, target_word in (pair for pair in _PAIRS if pair[0] in all_names):
            for source, target in _places_of_pair(names, source_word, target_word, whole_word):
                # In "ann,bob,start,end" and "ann,bob,valid_from,valid_to", the later pair is a span of time.
                comes_first = sum(not is_attribute(cell) for cell in header[: min(source, target)]) < 2
                is_unmistakable = source_word in ("source", "follower", "sender")
                if comes_first or is_unmistakable or (whole_word and source_word != "start"):
                    return NamedPair(source, target, directed=mark == ">")
    return None


def _words_for_ends(header: list[str]) -> list[str]:
    """Each heading as a word, or "" where it cannot name an end of an edge."""
    words = []
    for cell in header[:_MAX_HEADINGS]:
        is_measure = len(header) > 3 and _MEASURE_HEADING.search(_spaced(cell))  # as "from_type" is, beside "from_id"
        words.append("" if is_measure else word(cell))
    if "followers" in words:  # Then "following" is a profile's other count.
        return ["" if name == "following" else name for name in words]
    return words


def _places_of_pair(
    names: list[str], source_word: str, target_word: str, whole_word: bool
) -> Iterator[tuple[int, int]]:
    """The places of two names that differ only in that one has the source's word where the other has the target's."""
    for source, name in enumerate(names):
        if source_word not in name or not name.isalpha() or whole_word != (name == source_word):
            continue
        for found in re.finditer(source_word, name):
            counterpart = name[: found.start()] + target_word + name[found.end() :]
            if counterpart in names:
                yield source, names.index(counterpart)
                break


def node_columns(header: list[str]) -> list[int]:
    """The columns with headings such as "node1" or "Person". Of "gene2, gene1, name", the pair alone, in its order."""
    words = [word(cell) for cell in header[:_MAX_HEADINGS]]
    # "team1" and "team2" head nodes, but either alone may head an attribute.
    paired = {name for name in words if _ONE_OF_A_PAIR.fullmatch(name)}
    known = {name for name in words if _NODE_HEADING.fullmatch(name)} | (paired if len(paired) > 1 else set())
    places = {name: place for place, name in enumerate(words) if name in known}
    for name, place in places.items():
        stem = name[:-1]
        counterpart = stem + {"1": "2", "a": "b"}.get(name[-1], "?")
        has_a_third = stem + "3" in places or "v3" in places  # R's "V1, V2, V3" says nothing of what they hold.
        if counterpart in places and not has_a_third:
            return [place, places[counterpart]]
    return [place for place, name in enumerate(words) if name in places]


def is_role(heading: str) -> bool:
    """Whether this is a usual word for a kind of node, such as "manager" or "product_id"."""
    return _ROLE_HEADING.fullmatch(word(heading)) is not None or _spaced(heading).endswith(" id")


def is_relative(heading: str) -> bool:
    """Whether this is a usual word for a node by its tie to another, such as "parent" or "friend_id"."""
    return _RELATIVE_HEADING.fullmatch(word(heading)) is not None


def is_attribute(heading: str) -> bool:
    """Whether the heading names a fact about an edge, rather than one of its ends."""
    words = _spaced(heading)
    return bool(_ATTRIBUTE_HEADING.fullmatch(words) or _MEASURE_HEADING.search(words))


def is_weight(heading: str) -> bool:
    return _WEIGHT_HEADING.search(_spaced(heading)) is not None


def is_quantity(heading: str) -> bool:
    """Such words could be IDs too, so unlike `is_attribute` they do not show that a row is a header."""
    return is_weight(heading) or _QUANTITY_HEADING.search(_spaced(heading)) is not None


def _spaced(heading: str) -> str:
    """The heading's words in lower case, with a blank between each two: "startTime" becomes "start time"."""
    parted = re.sub("(?<=[a-z])(?=[A-Z])", " ", heading[:_MAX_LENGTH])
    return " ".join(re.findall(r"[^\W_]+", parted)).casefold()
