from pathlib import Path

import pytest

from hump_config.errors import InputError
from hump_config.layout import Layout
from hump_config.yard_file import load_yard
from hump_hwio.register_maps.file import load_register_map, map_warnings

DATA = Path(__file__).parents[1] / "data"
TEXT = (DATA / "register-map-format-1.toml").read_text("utf-8")
SMALL = Layout(load_yard(DATA / "yard-format-1.toml"))


def load(tmp_path, old="", new=""):
    assert old in TEXT
    (tmp_path / "map.toml").write_text(TEXT.replace(old, new, 1), "utf-8")
    return load_register_map(tmp_path / "map.toml", SMALL)


def test_the_kept_sample_covers_its_yard(tmp_path):
    register_map = load(tmp_path)
    assert [device.id for device in register_map.devices] == ["relays", "meters", "mast"]
    assert list(map_warnings(register_map, SMALL)) == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("C-S2 =", "C-S22 =", "unknown circuit 'C-S22'; did you mean 'C-S2'"),
        ("C-S2 = { discrete = 3", "C-S2 = { discrete = 2", "discrete 2 is already used by circuits.C-S1"),
        ("{ input = 4,", "{ input = 3,", "input 3 is already used"),
        ("discrete = 3", "discrete = 3, coil = 3", "give one address"),
        ("discrete = 3", "discrete = 3, bit = 1", "one bit already"),
        ("discrete = 3", "discrete = 70000", "65535"),
        ("scale = 0.01", "scale = 0", "scale cannot be 0"),
        (", { coil = 13 }]", "]", "it has 4 stages"),
        ('id = "relays"', 'id = "relays"\nessential = false', "must be essential"),
        ('id = "mast"', 'id = "meters"', "duplicate id"),
        ('id = "mast"', 'id = "mast"\ncircuits.C-S1 = { coil = 0 }', "already mapped on device 'relays'"),
    ],
)
def test_a_mistake_is_explained(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=rf"map.toml, line \d+, devices.*{cause}"):
        load(tmp_path, old, new)


@pytest.mark.parametrize(
    ("old", "new", "doubt"),
    [
        ("C-S2 = { discrete = 3 }", "", "circuits are not mapped: C-S2"),
        ("watchdog = { coil = 0 }", "", "no watchdog"),
        ("watchdog_grace_s = 0.1", "watchdog_grace_s = 1", "1 s later"),
    ],
)
def test_what_could_hide_a_fault_is_a_warning(tmp_path, old, new, doubt):
    assert [doubt in cause for _, cause in map_warnings(load(tmp_path, old, new), SMALL)] == [True]
