import re
from pathlib import Path

from hump_advisor import studies

PAGE = (Path(__file__).parents[3] / "docs" / "studies.md").read_text(encoding="utf-8")


def test_the_page_has_every_assumption_and_public_name():
    for name, field in studies.Assumptions.model_fields.items():
        assert f"| `{name}` | {field.default:g} | {field.description} |" in PAGE
    for name in studies.__all__:
        assert f"`{name}`" in PAGE and getattr(studies, name).__doc__


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], {})
    assert re.fullmatch(r"\[[\d.]+, [\d.]+\]\n", capsys.readouterr().out)
    assert (tmp_path / "capacity.png").read_bytes().startswith(b"\x89PNG")
