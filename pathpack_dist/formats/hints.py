"""What the user said about a file, and what the roots give away."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pathpack_dist.model.donors import Pairs
from pathpack_dist.model.labels import Labels

NO_COLUMN = "none"


class Columns(NamedTuple):
    """The user's choice: a name, a position from 1, or None to go by the header and the order."""

    source: str | int | None = None
    target: str | int | None = None
    weight: str | int | None = None
    match: str | int | None = None
    success: str | int | None = None

    @property
    def names(self) -> list[str]:
        return [name for name in self if isinstance(name, str) and not name.isdigit() and name != NO_COLUMN]

    @property
    def has_ends(self) -> bool:
        return self.source is not None and self.target is not None


def _never(_: object) -> bool:
    return False


@dataclass(frozen=True, kw_only=True)
class Hints:
    """None leaves a thing to be worked out."""

    columns: Columns = field(default_factory=Columns)
    delimiter: str | None = None
    header: bool | None = None
    skip_lines: int = 0
    decimal: str | None = None
    encoding: str | None = None
    transpose: bool = False
    sheet: str | int | None = None
    node_label: str | None = None
    pairs: Pairs | None = None  # the rows are then matches from donors to recipients
    insist: bool = False  # the format was named, so a likeness to another one is only warned of
    is_root: Callable[[str], bool] = _never
    hold_the_roots: Callable[[Labels], bool] = _never  # whether roots were given, and are all among these

    @property
    def needs_whole(self) -> bool:
        """Whether the input can't be read in pieces."""
        return bool(self.transpose or self.pairs or self.columns.success is not None)

    def without_roots(self) -> "Hints":
        """Light enough to send to another process."""
        return replace(self, is_root=_never, hold_the_roots=_never)
