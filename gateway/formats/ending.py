"""Whether the last cell of an unterminated row is all there, judged by the cells above it."""

import re
from collections.abc import Sequence

from gateway.formats.base import Ending

_ENOUGH_TO_BE_A_HABIT = 3
_NUMBER = re.compile(r"[+-]?(\d*)(?:[.,](\d*))?([eE][+-]?\d*)?")


def judge_last_cell(cell: str, earlier: Sequence[str]) -> Ending:
    cell, earlier = cell.strip(), [text.strip() for text in earlier]
    size = _size(cell)
    if size is None:
        texts = [text for text in earlier if _size(text) is None]
        if not cell:
            return "likely" if "" in texts or not earlier else "doubtful"
        return "doubtful" if any(text != cell and text.startswith(cell) for text in texts) else "likely"
    if not cell[-1].isdigit():
        return "cut"
    sizes = [found for text in earlier if (found := _size(text))]
    if not sizes:
        return "likely"
    digits, decimals, exponent = size
    fewest_digits, fewest_decimals, shortest_exponent = map(min, zip(*sizes, strict=True))
    fixed = len(sizes) >= _ENOUGH_TO_BE_A_HABIT and len({found[1:] for found in sizes}) == 1
    if exponent < shortest_exponent:
        return "cut"
    if decimals < fewest_decimals:
        return "cut" if fixed else "doubtful"
    if not decimals and digits < fewest_digits:
        return "doubtful"
    return "likely"  # never "whole": any number can gain a digit


def _size(cell: str) -> tuple[int, int, int] | None:
    """The lengths of a number's whole part, decimals and exponent."""
    found = _NUMBER.fullmatch(cell)
    return (len(found[1]), len(found[2] or ""), len(found[3] or "")) if cell and found else None
