import importlib
import re
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest

import hump_advisor

LAYERS = [path.parent for path in Path(hump_advisor.__file__).parent.glob("*/tuning.py")]


@pytest.mark.parametrize("layer", LAYERS, ids=lambda path: path.name)
def test_each_tuning_value_has_its_standing_and_is_used(layer):
    table = importlib.import_module(f"hump_advisor.{layer.name}.tuning").TUNING
    used = set(re.findall(r"TUNING\.(\w+)", "".join(path.read_text("utf-8") for path in layer.rglob("*.py"))))

    for field in fields(table):
        assert get_args(field.type)[-1] in ("published", "derived", "assumed", "fitted"), field.name
    assert {field.name for field in fields(table)} == used
