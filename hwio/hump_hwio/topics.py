"""The names of a yard's MQTT topics."""

from urllib.parse import quote

from hump_config.settings.service import DEFAULT_PREFIX

# Separators and wildcards of MQTT and of the embedded broker, and the escape sign itself.
_RESERVED = frozenset("/+#$*> %")


def topic_level(identifier: str) -> str:
    """An id as exactly one level of a topic. Percent-decoding gives the id back."""
    return "".join(
        quote(character, safe="") if character in _RESERVED or not character.isprintable() else character
        for character in identifier
    )


class Topics:
    def __init__(self, yard: str, prefix: str = DEFAULT_PREFIX) -> None:
        self.root = f"{prefix}/{topic_level(yard)}"
        self.all = self.under("#")
        self.advice = self.under("advice")
        self.humping = self.under("humping")
        self.uncoupling = self.under("uncoupling")
        self.plan = self.under("plan")
        self.alerts = self.under("alerts")
        self.yard = self.under("yard")
        self.health = self.under("health")
        self.status = self.under("status")
        self.field = self.under("field")
        self.command = self.under("command")
        self.command_result = self.under("command/result")

    def under(self, levels: str) -> str:
        return f"{self.root}/{levels}"

    def retarder(self, retarder_id: str) -> str:
        return self.under(f"retarders/{topic_level(retarder_id)}")
