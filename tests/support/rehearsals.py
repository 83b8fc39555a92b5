"""`serve` and `rehearse` as two processes, with only a broker and Modbus sockets between them."""

import json
import subprocess
import sys

from hump_hwio.register_maps.starter import starter_map_toml
from tests.support.brokers import free_port
from tests.support.services import settings_for, start_service

MODBUS = '[[drivers]]\nkind = "modbus"\nmap = "registers.toml"\n'
MQTT = '[[drivers]]\nkind = "mqtt"\n'


def start_served(folder, broker, layout, drivers, yard=None):
    (folder / "registers.toml").write_text(starter_map_toml(layout, free_port()))
    return start_service(folder, settings_for(broker, f'yard = "{yard or layout.yard.name}"\n{drivers}'))


def rehearse(folder, *arguments, timeout):
    command = ["-m", "hump_advisor", "rehearse", "--settings", folder / "settings.toml", "--json", *arguments]
    return subprocess.run(
        [sys.executable, *map(str, command)], capture_output=True, text=True, timeout=timeout
    )


def score_of(result):
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)
