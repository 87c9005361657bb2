"""The people behind a kidney pool's arcs, where a recipient may have several donors."""

from typing import NamedTuple

import numpy as np


def altruist_label(donor: str) -> str:
    """Donors and recipients are numbered apart, so an altruist's id may also be a recipient's."""
    return f"altruist:{donor}"


class Pairs(NamedTuple):
    """Who came with whom, before any match is known."""

    donor: list[str]  # each once
    recipient: list[str | None]  # each donor's own; None for an altruist
    age: list[float]  # NaN where none is known
    others: list[str]  # recipients who are named, with a donor or without
    is_complete: bool  # whether those are meant to be all the recipients
    warnings: list[str]


class Donors(NamedTuple):
    id: np.ndarray  # (donors,) text
    node: np.ndarray  # (donors,) their recipient, or their own node if they are altruists
    age: np.ndarray  # (donors,) float64; NaN where the file gives none
    giver: np.ndarray  # (matches,) the donor of each match. Of matches that tie for an arc, the first is the arc.
    head: np.ndarray  # (matches,) its recipient
    score: np.ndarray  # (matches,) float64
    chance: np.ndarray | None = None  # (matches,) of going ahead. If there are any, no match is listed twice.

    def only(self, matches: np.ndarray) -> "Donors":
        chance = None if self.chance is None else self.chance[matches]
        return self._replace(
            giver=self.giver[matches], head=self.head[matches], score=self.score[matches], chance=chance
        )
