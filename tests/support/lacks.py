"""A yard without some of its signals."""

from hump_config.yard_file import load_yard, yard_from_data

OPTIONAL = ("pusher", "track", "weather", "switch", "retarder")


def lacking(yard, *lacks, **sensors):
    """`lacks` are event types, or "weigher", or "park radars"."""
    data = (load_yard(yard) if isinstance(yard, str) else yard).model_dump(mode="json")
    data["sensors"] |= {"absent": [lack for lack in lacks if lack in OPTIONAL], **sensors}
    for segment in data["segments"]:
        if "weigher" in lacks:
            segment["weighers"] = []
        if "park radars" in lacks and segment["track"]:
            segment["radars"] = []
    return yard_from_data(data, "the yard with lacks")
