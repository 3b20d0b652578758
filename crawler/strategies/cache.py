"""A cache of fixed size."""

from typing import Generic, TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class Cache(Generic[_Key, _Value]):
    """Keeps what was used lately, up to about `capacity` in weight.

    Two generations approximate least-recently-used at the price of a plain dict look-up.
    """

    def __init__(self, capacity: int) -> None:
        self._half = capacity // 2
        self._weight = 0
        self._young: dict[_Key, tuple[_Value, int]] = {}
        self._old: dict[_Key, tuple[_Value, int]] = {}

    def get(self, key: _Key) -> _Value | None:
        if entry := self._young.get(key):
            return entry[0]
        if entry := self._old.pop(key, None):
            self.put(key, *entry)
            return entry[0]
        return None

    def put(self, key: _Key, value: _Value, weight: int = 1) -> None:
        self._weight += weight
        if self._weight > self._half:
            self._old, self._young, self._weight = self._young, {}, weight
        self._young[key] = (value, weight)
