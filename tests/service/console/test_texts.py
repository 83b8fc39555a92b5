import json
import re
from pathlib import Path
from typing import get_args

import pytest

from hump_advisor import advice, console

FOLDER = Path(console.__file__).parent
TEXTS = {path.stem: json.loads(path.read_text("utf-8")) for path in FOLDER.glob("static/texts/*.json")}
SCRIPTS = "".join(path.read_text("utf-8") for path in FOLDER.rglob("*.js"))


def blanks(texts):
    return {key: set(re.findall(r"\{\w+\}", text)) for key, text in texts.items()}


@pytest.mark.parametrize(("language", "foreign"), [("uk", "[ыэъё]"), ("ru", "[іїєґ]")])
def test_a_language_has_every_text_in_its_own_letters_with_the_same_blanks(language, foreign):
    assert blanks(TEXTS[language]) == blanks(TEXTS["en"])
    for text in TEXTS[language].values():
        assert re.search("[а-я]", text, re.IGNORECASE) and not re.search(foreign, text, re.IGNORECASE), text


def test_every_text_that_is_asked_for_exists_and_none_is_idle():
    groups = "|".join({key.partition(".")[0] for key in TEXTS["en"]})
    named = set(re.findall(rf'(?<!\bh\()"((?:{groups})\.\w+)"', SCRIPTS))
    assert named - TEXTS["en"].keys() == set()
    computed = tuple(re.findall(r"`(\w+\.\w*)\$\{", SCRIPTS))
    assert [key for key in TEXTS["en"] if key not in named and not key.startswith(computed)] == []


def test_every_code_of_the_advice_and_every_refusal_has_words():
    kinds = {"mode": advice.Mode, "severity": advice.Severity, "state": advice.CutState}
    kinds |= {"regime": advice.Regime, "why": advice.PauseReason, "cause": advice.Cause}
    needed = {f"{group}.{code}" for group, kind in kinds.items() for code in get_args(kind)}
    server = "".join(path.read_text("utf-8") for path in FOLDER.glob("*.py"))
    needed |= {f"refused.{code}" for code in re.findall(r'refusal\("(\w+)"\)', server)}
    assert needed - TEXTS["en"].keys() == {"regime.normal", "cause.none"}
