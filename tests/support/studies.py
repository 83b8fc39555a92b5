"""Odd yards for the studies, cut out of the bundled ones."""

from hump_config.layout import Layout
from hump_config.yard_checks import yard_problems
from hump_config.yard_file import load_yard

_ITEMS = ("profile", "curves", "conditions", "retarders", "circuits", "radars", "weighers")


def pruned(name, tracks, *, without_positions=(), bare_tracks=()):
    """A bundled yard with only these tracks. `bare_tracks` have neither a park retarder nor a thrower."""
    yard = load_yard(name)
    layout = Layout(yard)
    kept = {segment for track in tracks for segment in layout.routes[track].segment_ids}

    def down_from(segment):
        switch = segment.switch
        sides = [layout.segments[s] for s in (switch.left, switch.right) if s in kept] if switch else []
        if len(sides) == 1:
            joined = {key: getattr(segment, key) + getattr(sides[0], key) for key in _ITEMS}
            ends = {"switch": sides[0].switch, "track": sides[0].track}
            return down_from(segment.model_copy(update=joined | ends))
        bare = segment.track and segment.track.id in bare_tracks
        gone = {*without_positions, *([3] if bare else [])}
        changes = {"retarders": tuple(r for r in segment.retarders if r.position not in gone)}
        if bare:
            changes["track"] = segment.track.model_copy(update={"skate_thrower_m": None})
        return [segment.model_copy(update=changes), *(s for side in sides for s in down_from(side))]

    crew = [
        man.model_copy(update={"tracks": own})
        for man in yard.skatemen
        if (own := tuple(t for t in man.tracks if t in tracks and t not in bare_tracks))
    ]
    changes = {"name": "odd", "segments": tuple(down_from(yard.segments[0])), "skatemen": tuple(crew)}
    yard = yard.model_copy(update=changes)
    assert not yard_problems(yard)
    return yard


def lopsided():
    """Five tracks that branch off one by one, with no first position."""
    return pruned("reference-32", ["1", "2", "3", "5", "9"], without_positions=[1], bare_tracks=["9"])


def one_bare_track():
    """No switch, no retarder and no thrower."""
    return pruned("skates-16", ["1"], without_positions=[1, 2], bare_tracks=["1"])
