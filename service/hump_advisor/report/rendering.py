"""Filling the templates. Whatever goes into one is text, unless it is a chart."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from hump_advisor.report.words import ESTIMATE, NOTHING, Words, visible


def _seen(value: object) -> object:
    return visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _css_string(text: str) -> Markup:
    return Markup('"' + "".join(f"\\{ord(letter):06x}" for letter in visible(text)) + '"')


@cache
def _environment(words: Words) -> Environment:
    environment = Environment(
        loader=PackageLoader("hump_advisor.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_seen,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["css_string"] = _css_string
    environment.globals.update(w=words, NOTHING=NOTHING, ESTIMATE=ESTIMATE)
    return environment


def render(template: str, words: Words, **values: object) -> str:
    return _environment(words).get_template(template).render(values) + "\n"
