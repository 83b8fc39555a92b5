from hypothesis import example, given, settings
from hypothesis import strategies as st

from hump_config.trains import Cut, Wagon
from tests.support.plans import planned

G_MPS2 = 9.81
BITE_MARGIN = 1.15  # a retarder bites harder at low speed than its rating


@settings(max_examples=12, derandomize=True, deadline=None)
@example([92.0], True)
@given(st.lists(st.floats(22, 95), min_size=1, max_size=4), st.booleans())
def test_no_exit_speed_needs_more_braking_than_its_stage_gives(reference, masses_t, in_doubt):
    wagons = tuple(Wagon(mass_t=mass_t, mass_in_doubt=in_doubt) for mass_t in masses_t)
    (cut,) = planned(reference, [Cut(id="1", track="31", wagons=wagons)])["cuts"]
    assert cut["braking"]
    for entry in cut["braking"]:
        kinds = [r.type for r in reference.routes["31"].retarders if r.id in entry["retarders"]]
        shares = [(0, *kind.shoe_force_kn)[entry["stage"]] / kind.shoe_force_kn[-1] for kind in kinds]
        rated_m = sum(kind.rated_height_m * share for kind, share in zip(kinds, shares, strict=True))
        given_m = BITE_MARGIN * rated_m * 92 * len(wagons) / sum(masses_t)
        needed_m = (entry["entry_speed_mps"]["p50"] ** 2 - entry["exit_speed_mps"] ** 2) / (2 * G_MPS2)
        assert needed_m <= given_m + 0.15  # what the cut loses by itself on the level
