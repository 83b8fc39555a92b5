from pathlib import Path

import pytest

from hump_config.errors import InputError
from hump_config.settings.advisor import AdvisorSettings
from hump_config.settings.file import load_settings

DATA = Path(__file__).parents[1] / "data"


def load(tmp_path, text, **environment):
    path = tmp_path / "settings.toml"
    path.write_text(text)
    return load_settings(path, environment)


def test_defaults_keep_every_listener_on_loopback():
    settings = load_settings(None, {})
    assert settings.mqtt.address == ("127.0.0.1", 1883)
    assert settings.metrics.host == settings.console.host == "127.0.0.1"
    assert settings.advisor == AdvisorSettings()


def test_a_file_of_format_1_opens_with_its_paths_beside_it():
    settings = load_settings(DATA / "settings-format-1.toml", {})
    assert settings.yard == str(DATA / "yards/north.toml")
    assert settings.mqtt.password_file == DATA / "advisor.password"
    assert settings.drivers[0].map == DATA / "registers.toml"
    assert settings.mqtt.address == ("broker.example", 8884)
    assert settings.advisor.skates.walking_speed_mps == 1.2


def test_the_environment_overrules_the_file(tmp_path):
    settings = load(
        tmp_path,
        '[mqtt]\nhost = "a"\nusername = "u"\nport = 1',
        HUMP_MQTT__PORT="2",
        HUMP_MQTT__PASSWORD="[not json",
        HUMP_YARD="skates-16",
        HUMP_DRIVERS='[{"kind": "simulated"}]',
        HUMP_ADVISOR_PORT="set by a container platform",
        HUMP_MQTT__HOST="",
    )
    assert settings.mqtt.address == ("a", 2)
    assert settings.mqtt.password.get_secret_value() == "[not json"
    assert (settings.yard, settings.drivers[0].kind) == ("skates-16", "simulated")
    assert "not json" not in repr(settings) + settings.model_dump_json()


@pytest.mark.parametrize(
    ("text", "environment", "message"),
    [
        ("[mqtt]\nhots = 'a'", {}, r"settings.toml, line 2, mqtt.hots: .*did you mean 'host'"),
        ("[metrics]\nport = 70000", {}, r"line 2, metrics.port: .*65535"),
        ("format = 2", {}, r"format 2 is unknown"),
        ("[mqtt]\nprefix = 'a/#'", {}, r"line 2, mqtt.prefix"),
        ("[mqtt]\ntls = true", {}, r"need a host"),
        ("[mqtt", {}, r"settings.toml, line 1.*not valid TOML"),
        ("", {"HUMP_MQTT__PROT": "1"}, r"environment, HUMP_MQTT__PROT: .*did you mean 'port'"),
        ("", {"HUMP_MQT__PORT": "1"}, r"environment, HUMP_MQT__PORT: .*did you mean 'mqtt'"),
        ("", {"HUMP_MQTT__PORT": "many"}, r"environment, HUMP_MQTT__PORT: .*integer"),
        ("", {"HUMP_DRIVERS": "[mqtt]"}, r"HUMP_DRIVERS: .*JSON"),
        ("yard = 'a'", {"HUMP_YARD__NAME": "b"}, r"'yard' is not a section"),
    ],
)
def test_a_mistake_is_named_where_it_was_made(tmp_path, text, environment, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text, **environment)


@pytest.mark.parametrize(
    ("text", "environment"),
    [
        ("[mqtt]\npassword = hunter2", {}),
        ("[mqtt]\npassword = ['hunter2']", {}),
        ("[mqtt]\npasword = 'hunter2'", {}),
        ("", {"HUMP_MQTT__PASSWORD": "hunter2"}),
    ],
)
def test_no_refusal_shows_a_password(tmp_path, text, environment):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, text, **environment)
    assert "hunter2" not in str(refusal.value)
