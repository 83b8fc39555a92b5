from tests.support.brokers import mosquitto  # noqa: F401
from tests.support.recordings import logs_left_alone  # noqa: F401
