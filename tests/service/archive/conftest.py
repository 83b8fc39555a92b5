from tests.support.recordings import logs_left_alone  # noqa: F401
