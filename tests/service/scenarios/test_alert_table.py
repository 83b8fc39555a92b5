"""Every alert that the code can raise is in the table, in three languages."""

import ast
from pathlib import Path
from string import Formatter

import hump_advisor
from hump_advisor.safety.alerts import alert_table
from hump_advisor.safety.streams import STREAMS

TREES = [ast.parse(path.read_text("utf-8")) for path in Path(hump_advisor.__file__).parent.rglob("*.py")]
NODES = [node for tree in TREES for node in ast.walk(tree)]


def texts_in(node):
    if isinstance(node, ast.IfExp):
        return texts_in(node.body) | texts_in(node.orelse)
    return {node.value} if isinstance(node, ast.Constant) and isinstance(node.value, str) else set()


def placeholders(text):
    return {name for _, name, _, _ in Formatter().parse(text) if name}


def test_every_code_that_is_raised_by_name_is_in_the_table():
    calls = [node for node in NODES if isinstance(node, ast.Call) and node.args]
    raising = [c for c in calls if ast.unparse(c.func).endswith(("Finding", "notes.put", "Amendment"))]
    codes = {code for call in raising for code in texts_in(call.args[0]) if code}

    assert len(codes) > 30
    assert codes <= alert_table().keys()


def test_every_alert_in_the_table_is_named_by_the_code():
    named = {text for node in NODES for text in texts_in(node)}
    named |= {f"regime_{text}" for text in named}
    named |= {"circuits_unreliable", "radars_unreliable"}  # trust.py makes these from the stream
    named |= {f"{stream}_{text}" for stream in STREAMS for text in ("signal_wrong", "signals_wrong")}

    assert alert_table().keys() <= named


def test_each_text_has_three_languages_with_the_same_values():
    for code, kind in alert_table().items():
        for texts in (kind.text, kind.action):
            assert texts.keys() == {"en", "uk", "ru"}, code
            assert len(set(texts.values())) == 3, code
            assert placeholders(texts["en"]) == placeholders(texts["uk"]) == placeholders(texts["ru"]), code
