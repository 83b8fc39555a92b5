"""`rehearse`: the simulated hump in the place of a service's real field."""

import ipaddress
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from hump_advisor.cli.common import JsonOption, SettingsOption, new_app, print_json
from hump_config.errors import InputError
from hump_config.places import printable

if TYPE_CHECKING:
    import asyncio

    from hump_hwio.sim.score import Score
    from hump_hwio.sim.serving.rehearsal import Rehearsal

app = new_app()


@app.command(
    help="Be the field of a running `serve`: the simulated hump answers on its Modbus devices and "
    "`field` topic, in real time, and follows its advice. Give both the same settings."
)
def rehearse(
    settings_file: SettingsOption = None,
    scenario: Annotated[str, typer.Option(help="A scenario file, or the name of a bundled one.")] = "fair",
    trains: Annotated[int | None, typer.Option(min=1, help="End after so many trains.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the trains.")] = 0,
    listen: Annotated[
        str | None, typer.Option(help="Serve Modbus at this address, in place of the map's hosts.")
    ] = None,
    remote_broker: Annotated[
        bool, typer.Option("--remote-broker", help="Allow a broker on another machine. Never a real hump's.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    from hump_advisor.runtime.clock import anchored_clock
    from hump_advisor.runtime.logs import configure_logs
    from hump_advisor.runtime.startup import run_until_signalled, warm_up
    from hump_config.layout import Layout
    from hump_config.settings.file import load_settings
    from hump_config.yard_file import load_yard
    from hump_hwio.register_maps.file import load_register_map
    from hump_hwio.sim import hump as simulation
    from hump_hwio.sim.scenario import load_scenario
    from hump_hwio.sim.serving.devices import SimulatedDevices
    from hump_hwio.sim.serving.live import LiveHump
    from hump_hwio.sim.serving.rehearsal import Rehearsal

    settings = load_settings(settings_file)
    layout = Layout(load_yard(settings.yard))
    maps = [load_register_map(driver.map, layout) for driver in settings.drivers if driver.kind == "modbus"]
    devices = [device for register_map in maps for device in register_map.devices]
    field_topic = any(driver.kind == "mqtt" for driver in settings.drivers)
    if not devices and not field_topic:
        raise InputError(f"{settings_file or 'settings'}, drivers: a rehearsal needs a modbus or mqtt driver")
    if not remote_broker:
        require_loopback(
            settings.mqtt.address[0], "mqtt.host", "if no real hump uses it, add --remote-broker"
        )
    for device in [] if listen else devices:
        require_loopback(device.host, f"device {device.id!r}", "use a copy of the map, or add --listen")
    configure_logs("warning", settings.service.log_format)
    live = LiveHump(layout.yard, load_scenario(scenario), seed, trains, anchored_clock())
    served = SimulatedDevices(devices, layout, listen)
    warm_up(simulation.warm_up, say=_say)
    rehearsal = Rehearsal(live, settings.mqtt, served, field_topic=field_topic, say=_say)
    run_until_signalled(lambda stop: _run(rehearsal, stop))
    _print_score(live.hump.score, as_json)


def require_loopback(host: str, place: str, remedy: str) -> None:
    try:
        is_local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_local = host.lower() == "localhost"
    if not is_local:
        raise InputError(f"{place}: {printable(host)} is not a loopback address; {remedy}")


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


async def _run(rehearsal: "Rehearsal", stop: "asyncio.Event") -> None:
    import asyncio

    running, stopping = asyncio.create_task(rehearsal.run()), asyncio.create_task(stop.wait())
    done, pending = await asyncio.wait((running, stopping), return_when=asyncio.FIRST_COMPLETED)
    for task in pending:
        task.cancel()
    await asyncio.wait((running, stopping))
    if running in done:
        running.result()


def _print_score(score: "Score", as_json: bool) -> None:
    summary = score.summary()
    if as_json:
        print_json({**summary, "warnings": [list(w) for train in score.trains for w in train.warnings]})
        return
    print(f"Cuts humped: {summary['cuts']}. Wagons: {summary['wagons']}. Faults: {len(score.faults)}.")
    for fault in score.faults:
        print(f"  {fault.kind.replace('_', ' ')}, cuts {', '.join(fault.cuts)}: {fault.detail}")
