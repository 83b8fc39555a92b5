from hump_config.layout import Layout
from hump_config.yard_file import load_yard


def test_routes_are_held_by_lead_and_track():
    layout = Layout(load_yard("reference-32"))
    (lead,) = layout.leads
    tracks = {segment.track.id: segment.track for segment in layout.yard.segments if segment.track}
    assert layout.tracks == tracks
    assert layout.all_routes.keys() == {(lead, track) for track in tracks}
    for track, route in layout.routes_from(lead).items():
        assert route is layout.all_routes[lead, track] is layout.routes[track]
        assert (route.lead, route.end_m) == (layout.yard.segments[0].id, layout.track_end_m[track])


def test_a_route_tells_its_park_retarders_from_those_of_the_descent():
    route = Layout(load_yard("reference-32")).routes["1"]
    assert {retarder.position for retarder in route.descent_retarders} == {1, 2}
    assert {retarder.position for retarder in route.park_retarders} == {3}
