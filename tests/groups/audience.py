"""A user's own oracle over a small network of follows, which counts what it is asked."""

from collections import Counter

import numpy as np

from crawler import Node, Page, Source


class Audience:
    """`follows` maps each account to those it follows. `hidden` lists are withheld."""

    identity = "audience"

    def __init__(self, follows, *, hidden=(), remote=(), tells_length=True, extra_followers=None, **source):
        self.follows, self.hidden, self.remote, self.tells_length = follows, hidden, remote, tells_length
        self.followers = {name: [] for name in follows}
        for name, followed in follows.items():
            for other in followed:
                self.followers.setdefault(other, []).append(name)
        self.extra_followers = extra_followers or {}
        self.source = Source(**{"directed": True, "page_size": 100, "batch_size": 25, "random_size": 0} | source)
        self.pages = Counter()

    async def describe(self):
        return self.source

    async def neighbors(self, node, direction, cursor):
        self.pages[node, direction, cursor] += 1
        if node in self.hidden:
            return Page(withheld=True)
        names = self.followers[node] if direction == "in" else self.follows.get(node, [])
        start = cursor or 0
        end = start + self.source.page_size
        return Page(names[start:end], end if end < len(names) else None)

    async def degrees(self, nodes):
        return [self._node(name) for name in nodes if name in self.followers]

    async def random_ids(self, count, seed):
        return np.random.default_rng(seed).choice(list(self.followers), count).tolist()

    def _node(self, name):
        degree = len(self.followers[name]) + self.extra_followers.get(name, 0)
        length = len(self.follows.get(name, ())) if self.tells_length else None
        return Node(name, degree, length, f"@{name}", remote=name in self.remote)

    def shares(self, members):
        counts = Counter(name for member in members for name in self.follows[member])
        return {name: count / len(members) for name, count in counts.most_common() if name != "hub"}


def fans(size, chances, seed=0):
    """Members m0, m1, ... follow "hub", and each of a0, a1, ... with its chance."""
    luck = np.random.default_rng(seed).random((size, len(chances))) < chances
    return {f"m{at}": ["hub", *(f"a{other}" for other in np.flatnonzero(row))] for at, row in enumerate(luck)}
