"""When the nodes of a simulation come and go."""

from datetime import date
from typing import NamedTuple

import numpy as np

NEVER = 2**40  # as a day
LAST_DAY = 100_000  # of a simulation, whose summary has a figure for each


class Stays(NamedTuple):
    """A node takes part on day t if `arrives` <= t < `leaves`."""

    arrives: np.ndarray  # (nodes,) int64
    leaves: np.ndarray  # (nodes,) int64
    day_zero: date | None = None  # where the days were given as dates
