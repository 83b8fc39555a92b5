import asyncio
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hump_advisor.cli.check import app
from hump_config.errors import InputError
from hump_hwio.events import CircuitEvent, TickEvent
from hump_hwio.register_maps.file import load_register_map
from hump_hwio.sim.serving.devices import SimulatedDevices
from tests.support.drivers import SMALL, SMALL_YARD, running, sample_map

SHEET = Path(__file__).parents[3] / "examples/sorting-sheet.csv"


def check(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_kind_is_told_from_the_content(tmp_path):
    (tmp_path / "a.toml").write_text(f"yard = '{SMALL_YARD}'\n[[drivers]]\nkind = 'modbus'\nmap = 'map.toml'")
    (tmp_path / "sheet.txt").write_bytes(SHEET.read_bytes())
    for kind, line, *arguments in [
        ("yard", "16 tracks of 664 m, 15 switches", "skates-16"),
        ("yard", "3 retarders (positions: 1, 3), 1 skateman", SMALL_YARD),
        ("map", "unit 2: 3 values in 1 request", sample_map(tmp_path), "--yard", SMALL_YARD),
        ("settings", "field links: relays, meters, mast", tmp_path / "a.toml"),
        ("list", "no-hump cuts: 3", tmp_path / "sheet.txt", "--yard", "skates-16"),
    ]:
        assert line in check(*arguments).stdout
        assert json.loads(check(*arguments, "--json").stdout)["kind"] == kind


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 1", "give --kind"),
        ("[[devices]]", "give --yard"),
        ("[humping]\nmin_sped_mps = 1", "did you mean 'min_speed_mps'"),
        ("yard = 'gone.toml'", "gone.toml: cannot be read"),
        ("calibration = 'gone.json'", "gone.json"),
        ("[[drivers]]\nkind = 'modbus'\nmap = 'gone.toml'", "gone.toml: cannot be read"),
        ("[mqtt]\nhost = '127.0.0.1'\nusername = 'a'\npassword_file = 'gone'", "mqtt.password_file"),
    ],
)
def test_a_wrong_file_or_one_that_it_names_is_refused(tmp_path, text, cause):
    (tmp_path / "file.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        check(tmp_path / "file.toml")


def test_no_password_is_shown(tmp_path):
    (tmp_path / "file.toml").write_text("[mqtt]\nhost = '127.0.0.1'\nusername = 'a'\npassword = 'opensesame'")
    output = check(tmp_path / "file.toml", "--json").output
    assert '"username": "a"' in output
    assert "opensesame" not in output


def test_a_doubt_is_a_warning_with_its_line(tmp_path):
    (tmp_path / "yard.toml").write_text(SMALL_YARD.read_text().replace("[20, 40]", "[20, 70]"))
    result = check(tmp_path / "yard.toml")
    assert result.exit_code == 0
    assert "yard.toml, line 54, segments[lead].profile[#4]: a grade of 70" in result.stderr


def test_the_plot_names_the_equipment_and_keeps_ids_as_text(tmp_path):
    (tmp_path / "yard.toml").write_text(SMALL_YARD.read_text().replace('"S2"', r"'$\oops$'"))
    check(tmp_path / "yard.toml", "--plot", tmp_path / "yard.svg")
    drawing = (tmp_path / "yard.svg").read_text("utf-8")
    assert all(f"<!-- {name} -->" in drawing for name in ("R3-2", "S1", r"$\oops$", "W1", "40"))
    with pytest.raises(InputError, match="should end in"):
        check(SMALL_YARD, "--plot", tmp_path / "yard.toml")


def test_live_values_are_shown_and_a_dead_device_or_program_fails(tmp_path):
    path = sample_map(tmp_path)
    devices = SimulatedDevices(load_register_map(path, SMALL).devices, SMALL)
    devices.take([CircuitEvent(t=0, id="C-crest", occupied=True)])

    def live(*more):
        return asyncio.to_thread(check, path, "--yard", SMALL_YARD, "--live", *more)

    async def program():
        while True:
            devices.take([TickEvent(t=0)])
            await asyncio.sleep(0.037)

    async def main():
        dead = await live()
        async with devices.served():
            halted = await live()
            async with running(program()):
                return dead, halted, await live("--json")

    dead, halted, alive = asyncio.run(main())
    assert (dead.exit_code, halted.exit_code, alive.exit_code) == (1, 1, 0)
    assert "relays: no connection" in dead.stdout
    assert "relays: it answers, but its watchdog stands still" in halted.stdout
    crest = {"name": "circuits.C-crest", "address": "discrete 0", "raw": "0", "value": True}
    assert crest in json.loads(alive.stdout)["live"][0]["values"]
