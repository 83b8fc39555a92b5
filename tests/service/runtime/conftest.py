from tests.support.brokers import embedded, mosquitto  # noqa: F401
