"""A random order of the numbers below some size, computed rather than stored."""

from math import isqrt

_ROUNDS = 4
_GOLDEN_RATIO = 0x9E3779B97F4A7C15  # as a 64-bit fraction: its multiples spread evenly
_PRIME = 1_000_000_007


class Shuffle:
    """A Feistel network on the smallest square that holds `size`, repeated until it lands below it."""

    def __init__(self, size: int, key: int) -> None:
        self._size = size
        self._side = isqrt(max(size - 1, 0)) + 1
        self._keys = [(_ROUNDS * key + round_number + 1) * _GOLDEN_RATIO % 2**40 for round_number in range(_ROUNDS)]

    def forward(self, number: int) -> int:
        side = self._side
        while True:
            left, right = divmod(number, side)
            for key in self._keys:
                scrambled = (right + key) ** 3 % _PRIME
                left, right = right, (left + scrambled) % side
            number = left * side + right
            if number < self._size:
                return number

    def backward(self, number: int) -> int:
        side = self._side
        while True:
            left, right = divmod(number, side)
            for key in reversed(self._keys):
                scrambled = (left + key) ** 3 % _PRIME
                left, right = (right - scrambled) % side, left
            number = left * side + right
            if number < self._size:
                return number
