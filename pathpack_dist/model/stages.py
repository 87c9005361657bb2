"""The items of a schedule. Temperatures and reduced costs are in units of the problem's scale.

Under a time limit, a stage with `seconds` hurries so as to end within them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Opening:
    """A quick answer and a cheap bound, which settle easy inputs."""


@dataclass(frozen=True)
class Matching:
    """Solve two-way swaps alone, which are all worth the same, as a matching."""


@dataclass(frozen=True)
class PriceSteps:
    """Smoothed gradient steps on the prices, at a falling temperature."""

    steps: int
    hot: float
    cold: float
    reach: float = 0.0  # that of the core that they run on; 0 for all arcs
    seconds: float | None = None


@dataclass(frozen=True)
class ColumnGeneration:
    """Prove the prices' bound on every arc and cycle, and bring the best cycles into the working set."""

    temperature: float  # that the prices have reached
    reach: float  # the largest reduced cost that is kept
    cycles: int  # that each node chooses
    retries: int  # how often it may step and choose again, while the cycles outside have much to gain


@dataclass(frozen=True)
class Core(ColumnGeneration):
    """The same, and then keep only the arcs of least reduced cost. In a dense graph, it only adds to the core."""

    width: int  # arcs that a node keeps, each way
    is_for_prices: bool = False  # or else for messages


@dataclass(frozen=True)
class Sifting(Core):
    """In a dense graph: add to the core, and prove the prices' bound if that has little more to gain."""

    steps: int = 1  # before each retry
    hot: float = 0.0
    sweeps: int = 0  # after those, where time may run out before the prices are good

    def widening(self, is_for_prices: bool = True) -> Core:
        return Core(self.temperature, self.reach, self.cycles, 0, self.width, is_for_prices)

    def with_cooling(self) -> list["Stage"]:
        steps = PriceSteps(self.steps, self.hot, self.temperature, self.reach)
        return [steps, *[Sweeps(self.sweeps)] * bool(self.sweeps), self]


@dataclass(frozen=True)
class Narrowing(Core):
    """In a dense graph: choose from the core and the working set alone."""


@dataclass(frozen=True)
class Tightening:
    """Price steps over true paths and with odd sets, in turns with the search for both."""

    turns: int
    steps: int  # in each
    hot: float
    cold: float
    width: int  # columns that each root or node lists
    largest: int  # nodes in a set
    seconds: float | None = None


@dataclass(frozen=True)
class Sweeps:
    """Of belief propagation, with the reconstruction and local search that follow them."""

    steps: int
    seconds: float | None = None


@dataclass(frozen=True)
class Exact:
    """List the columns that the prices leave, and search them."""

    level: int  # of effort
    seconds: float | None = None


@dataclass(frozen=True)
class LocalSearch:
    """On all arcs, until the time is up."""


Stage = (
    Opening
    | Matching
    | PriceSteps
    | ColumnGeneration
    | Core
    | Sifting
    | Narrowing
    | Tightening
    | Sweeps
    | Exact
    | LocalSearch
)
