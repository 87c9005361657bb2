import pytest

from pathpack_dist.model.state import Annealing
from pathpack_dist.primal.belief_propagation import adjusted, first_level

LOOKS = [look / 10 for look in range(1, 10)]


def last_level(flips_at):
    """Of a stage whose flips are some function of the level."""
    annealing = Annealing(first_level(400))
    for fraction in LOOKS:
        annealing = adjusted(annealing, flips_at(annealing.level), fraction)
    return annealing.level


@pytest.mark.parametrize("freezing", [0.06, 0.1, 0.2])
def test_the_level_stops_rising_soon_after_the_messages_freeze(freezing):
    assert freezing <= last_level(lambda level: 1000 * (level < freezing)) < 2 * freezing


def test_messages_that_are_still_get_no_more_and_those_that_never_are_get_the_most():
    assert last_level(lambda _: 0) == first_level(400)
    assert last_level(lambda _: 1000) == first_level(1)
