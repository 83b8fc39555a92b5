import re
from pathlib import Path

from hump_config.cut_lists import read_cut_list
from hump_config.layout import Layout
from hump_config.settings.file import Settings
from hump_config.text_files import parse_toml
from hump_config.yard_file import yard_from_document
from hump_config.yard_warnings import yard_warnings
from hump_hwio.register_maps.file import register_map_from_document


def fenced(page, language):
    text = (Path(__file__).parents[2] / "docs" / page).read_text("utf-8")
    return re.findall(rf"(?s)```{language}\n(.*?)```", text)


def test_the_manuals_yard_settings_and_map_can_be_used():
    layout = Layout(yard_from_document(parse_toml(fenced("yard.md", "toml")[0], "yard")))
    assert yard_warnings(layout) == []
    settings, register_map, _ = (parse_toml(text, "drivers.md") for text in fenced("drivers.md", "toml"))
    assert [driver.kind for driver in settings.validate(Settings).drivers] == ["modbus", "mqtt"]
    assert len(register_map_from_document(register_map, layout).devices[0].points()) == 6


def test_the_manuals_cut_lists_hold_their_second_cut(skates_yard):
    lists = [read_cut_list(text.encode(), "list", skates_yard) for text in fenced("cut-lists.md", "csv")]
    assert [[cut.no_hump for cut in listed.cuts] for listed in lists] == [[False, True]] * 2
