from hump_advisor.tracking.consist.edits import amended
from hump_config.trains import Cut, Wagon
from hump_hwio.events import Command


def test_only_an_answer_about_humping_lifts_a_mark_that_is_not_understood():
    cut = Cut(id="1", track="3", wagons=(Wagon(mass_t=60, unknown_mark="9"),))
    assert amended(cut, Command(id="a", action="amend_cut", cut="1", track="4")).must_not_roll
    assert not amended(cut, Command(id="b", action="amend_cut", cut="1", no_hump=False)).must_not_roll
