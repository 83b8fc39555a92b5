import pytest

from tests.support.reference_pages import DOCS, PAGES


@pytest.mark.parametrize("name", PAGES)
def test_the_page_is_current(name):
    is_current = (DOCS / name).read_text("utf-8") == PAGES[name]()
    assert is_current, "run: .venv/bin/python -m tests.support.reference_pages"
