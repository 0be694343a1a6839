"""How long a population that cannot persist takes to go."""

import math

import pytest
from support import alone, still, stream

import riverdrift as rd
from riverdrift.scenario.units import DAY


@pytest.mark.slow
def test_the_washout_time_is_that_of_the_retreating_front():
    """Fisher's front retreats at v − 2√(rD), and has nine tenths of the river to cross."""
    assert alone(stream(3000, 2.5)).washout_time == pytest.approx(0.9 * 3000 / 0.5, rel=0.1)
    assert alone(stream(30, 1)).washout_time is None


def test_the_washout_time_of_a_species_that_only_dies():
    assert alone(still(10, mortality="0.1 /day")).washout_time == pytest.approx(10 * DAY * math.log(10), rel=0.05)


def test_a_full_river_may_keep_what_fails_when_rare():
    found = rd.persistence(stream(30, 0.01, allee_threshold=0.2))
    assert found.species["algae"].alone.washout_time is None
    assert any("keeps them" in note for note in found.warnings)
