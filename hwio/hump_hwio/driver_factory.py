"""From the settings to one driver."""

from collections.abc import Sequence
from importlib.metadata import entry_points

from hump_config.errors import InputError
from hump_config.model_errors import unknown
from hump_config.settings.drivers import DriverSettings, PluginDriverSettings, SimulatedDriverSettings
from hump_hwio.drivers.base import Driver, DriverContext
from hump_hwio.drivers.line_stream import JsonLinesDriver
from hump_hwio.drivers.mixer import FieldLink, Mixer
from hump_hwio.drivers.mqtt import MqttDriver
from hump_hwio.register_maps.file import load_register_map

PLUGIN_GROUP = "hump_advisor.drivers"


def open_drivers(drivers: Sequence[DriverSettings], context: DriverContext) -> Mixer:
    """Reads the files that the drivers need, and raises InputError. Nothing connects before `batches`."""
    return Mixer([link for settings in drivers for link in _links(settings, context)], context)


def _links(settings: DriverSettings, context: DriverContext) -> list[FieldLink]:
    match settings.kind:
        case "mqtt":
            return [FieldLink("field topic", MqttDriver(settings, context), settings.essential)]
        case "jsonl":
            driver = JsonLinesDriver(settings, context)
            return [FieldLink(driver.name, driver, settings.essential)]
        case "modbus":
            from hump_hwio.drivers.modbus import ModbusDriver

            devices = load_register_map(settings.map, context.layout).devices
            return [
                FieldLink(device.id, ModbusDriver(device, context), device.essential) for device in devices
            ]
        case "simulated":
            return [FieldLink("simulated hump", _simulated(settings, context))]
        case "plugin":
            return [FieldLink(settings.name, _plugin(settings, context), settings.essential)]


def _simulated(settings: SimulatedDriverSettings, context: DriverContext) -> Driver:
    from hump_hwio.sim.scenario import load_scenario
    from hump_hwio.sim.serving.live import LiveHump

    scenario = load_scenario(settings.scenario)
    return LiveHump(context.layout.yard, scenario, settings.seed, settings.trains, context.clock)


def _plugin(settings: PluginDriverSettings, context: DriverContext) -> Driver:
    installed = entry_points(group=PLUGIN_GROUP)
    if settings.name not in installed.names:
        raise InputError(f"drivers: {unknown('plugin', settings.name, sorted(installed.names))}")
    try:
        driver: Driver = installed[settings.name].load()(settings.options, context)
    except Exception as error:
        raise InputError(f"drivers: plugin {settings.name!r} cannot start: {error!r}") from None
    if not callable(getattr(driver, "batches", None)):
        raise InputError(f"drivers: plugin {settings.name!r} gave no driver: it has no batches()")
    return driver
