from urllib.parse import unquote

from hypothesis import given
from hypothesis import strategies as st

from hump_hwio.topics import Topics, topic_level


def test_ordinary_ids_stay_as_they_are():
    topics = Topics("reference-32")
    assert topics.retarder("R2-1a") == "hump/v1/reference-32/retarders/R2-1a"
    assert topics.retarder("ГП-1.а") == "hump/v1/reference-32/retarders/ГП-1.а"
    assert topics.command_result == "hump/v1/reference-32/command/result"


@given(st.text(min_size=1) | st.text("/+#$*>% \0\n2F", min_size=1))
def test_any_id_is_one_level_without_wildcards_and_can_be_read_back(identifier):
    level = topic_level(identifier)
    assert level.isprintable() and not set(level) & set("/+#$*> ")
    assert unquote(level) == identifier
