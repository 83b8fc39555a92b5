from pytest import approx

from hump_advisor.console.freshness import Freshness


def test_advice_that_was_held_up_has_aged_whatever_the_two_clocks_read():
    freshness = Freshness()
    assert freshness.expiry(5000.0, 5000.5, arrival_s=10.0) == approx(10.5)
    assert freshness.expiry(5000.1, 5000.6, arrival_s=12.1) < 12.1
    assert freshness.expiry(5002.2, 5002.7, arrival_s=12.2) == approx(12.7)


def test_a_clock_that_is_set_back_or_forward_does_not_blank_for_ever():
    freshness = Freshness()
    for arrival_s, t in enumerate((5000.0, 1400.0, 9000.0)):
        assert freshness.expiry(t, t + 0.5, arrival_s) == approx(arrival_s + 0.5)


def test_no_advice_lives_longer_than_half_a_second():
    assert Freshness().expiry(0.0, 3600.0, arrival_s=10.0) == approx(10.5)
