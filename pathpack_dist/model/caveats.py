"""Doubts about an input that bear only on some solves, and so wait until one asks."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from pathpack_dist.model.levels import EXPECTATIONS, Level


class Use(Enum):
    """What a solve does with an input's numbers."""

    WEIGHTS = auto()  # it reads the arcs' weights
    COUNT = auto()  # it doesn't, so any arc is as good as another
    CHANCES = auto()  # it reads the chances of arcs and nodes


class Caveat(NamedTuple):
    use: Use
    warning: str


def warnings_for(caveats: Iterable[Caveat], levels: tuple[Level, ...]) -> list[str]:
    """Those that bear on an objective or a ranking."""
    reads_weights = any(level.function or level.name in ("weight", "score") for level in levels)
    uses = {Use.WEIGHTS if reads_weights else Use.COUNT}
    if any(level.name in EXPECTATIONS for level in levels):
        uses.add(Use.CHANCES)
    return [caveat.warning for caveat in caveats if caveat.use in uses]
