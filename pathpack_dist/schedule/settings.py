"""How much effort `auto` spends on what.

Temperatures and reaches are in units of the problem's scale. Work is counted in sweeps over one arc and four depths.
"""

from typing import NamedTuple

from pathpack_dist.model.stages import Tightening

# Levels of the exact finish: between rounds, after the last, and for a proof. Spare time buys those after FINAL.
BRIEF, FINAL, PROOF = 0, 1, 99


class Finish(NamedTuple):
    """How far the exact finish goes. A relaxation's cost grows with the square of its rows."""

    rows: float  # the most that bind, for it to try any part of the gap
    rows_if_narrow: float  # and to try a gap that leaves few columns
    columns: int  # the most that are listed
    first_work: float  # for its first search, in rows times simplex iterations; with fewer rows it gets more
    work: float  # for all of them


class Settings(NamedTuple):
    # Which round comes next
    growth: int = 3  # from a side's round to its next
    least_growth: float = 0.5  # as a power of that, for a round that has little left to gain
    least_rounds: int = 3  # of messages, unless the gap closes
    first_sweeps: int = 42
    whole_sweeps: int = 80  # the last of those rounds may do the work of so many sweeps of all arcs
    untried_gain: float = 0.05  # of the gap: what a second pass of prices is expected to gain, if more than a unit
    paying: float = 2e-14  # the least expected gain times the gap, both as fractions of the bound, for a unit of work
    free_work: float = 4e7  # a second pass or a round of sweeps that is this small is tried on no evidence
    free_sweeps: int = 1600  # unless it has more sweeps than this
    large: float = 1e6  # arcs; a larger graph gets the schedule of one this size
    longest_round: float = 8e9  # counted on all arcs, as a late core may be wide
    before_finish: float = 1.2e8  # the longest round that goes before the finish, on a small graph with cycles
    least_pricing: float = 0.25  # under a time limit, of the work on messages

    # Local search, in work for each node
    opening_work: int = 5
    repair_work: int = 30  # from an earlier plan
    sweeps_a_search: int = 14  # after a round, so many sweeps earn a search as much work as one of them did
    search_head_start: int = 40  # sweeps that are added to the round's own, so that a short one earns some too
    most_earning_sweeps: int = 400  # unless the core is `small`: a longer round leaves search little to gain
    outer_search_divisor: int = 3  # the arcs outside a thin core get that work divided by this

    # A pass of price steps
    hot: float = 0.2  # times the dearest node, so that even that is shared
    warm: float = 0.025  # below this, few arcs carry flow
    cold: float = 0.0005  # this hardly blurs the bound
    warm_steps: int = 40  # for each tenfold fall in temperature
    cold_steps: int = 36
    loose_gap: float = 0.01  # this gap or a wider one gets a coarse first pass; any narrower, the default's
    loose_cold: float = 0.0025  # its last temperature
    loose_effort: float = 0.38  # its share of the steps, where a node has many unlike arcs
    repair_effort: float = 0.5  # for a pass that has only to bear a repaired plan out
    rewarmed: float = 0.05  # the first temperature, from an earlier run's prices
    rewarmed_steps: int = 30
    rewarmed_reach: float = 3  # their core is wide, as a price beside a changed arc may have far to go
    rewarmed_width: int = 24
    long_paths: int = 8  # beyond these caps it takes more steps, as the nodes of a column share each one
    short_cycles: int = 4

    # The core
    sparse: int = 5  # with fewer arcs a node, or fewer than `small` in all, price steps get no core
    small: int = 150_000
    pricing_reach: float = 0.4
    pricing_width: int = 8  # arcs that a node keeps, each way
    first_reach: float = 0.05  # of a core for messages
    reach_per_slack: float = 3  # of a later one: times the gap for each exchange
    width: int = 4
    widening: float = 1.7  # of the reach, for each round after the least

    # Column generation
    cycles: int = 8  # that each node chooses
    renewals: int = 2  # for each tenfold fall in temperature
    retries: int = 2

    # Sifting, in a dense graph
    dense_rounds: int = 8  # of messages, for a count, unless the gap closes
    siftings: int = 12  # at most, in a pass
    sifting_steps: int = 80  # for each tenfold fall in temperature
    sifting_reach: float = 25  # times the highest temperature: so wide that few columns are dropped
    blur_of_a_count: float = 0.3  # the last temperature, times the nodes

    # Cuts: a pass over true paths, with odd sets.
    cuts: Tightening = Tightening(turns=6, steps=60, hot=0.05, cold=0.0015, width=32, largest=7)
    cuts_gain: float = 0.3  # of the gap: what the first is expected to gain
    cuts_work: float = 1.5  # of a step, for each node of each root's paths and of the working set's cycles
    most_pairs: float = 5e7  # of an arc and a place on a path, which a shard may have to hold
    least_progress: float = 0.1  # that a round must promise, of the way that is left to the gap that is asked for

    # A small input, whose exchanges are all listed and closed at once
    small_arcs: int = 20_000  # in all
    small_columns: int = 400_000
    component_nodes: int = 200  # in each connected component of its exchanges
    component_columns: int = 30_000
    sparse_nodes: int = 400  # or in one that has few columns; with more nodes, dives find worse plans than messages do
    sparse_columns: int = 2_500

    # Long chains
    splicing_work: int = 400  # for each arc
    least_splicing: int = 20_000_000
    linked: int = 6_000  # nodes: with no more, a gap that is left is closed link by link
    most_linked: int = 50_000  # and with no more than this, if a rule or a gap of 0 needs it
    linked_cycles: int = 1_000_000  # the most that are listed for that
    by_position: int = 128  # up to this K, a gap that is still left gets prices and messages

    # The exact finish
    brief: Finish = Finish(400, 1_100, 20_000, 3e6, 3e7)
    final: Finish = Finish(1_100, 12_000, 100_000, 1e7, 1e8)
    final_with_cycles: Finish = Finish(2_500, 2_500, 100_000, 3e8, 3e8)
    finish_arcs: int = 2_000_000  # the most that come to the driver, but for a proof
    halvings: int = 5
    swaps: int = 25_000_000  # the most that come to the driver for a matching


SETTINGS = Settings()
