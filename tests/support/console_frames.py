"""What the console would be sent during a scenario, and a page that draws it without a broker."""

import json

from hump_advisor.studies.closed_loop import run_closed_loop
from hump_config.yard_file import load_yard
from hump_hwio.sim.scenario import load_scenario

_TICKS_PER_S = 20


def frames_of(name, until_s, every_s=3, seed=0, changes=None):
    scenario, frames = load_scenario(name).with_changes(changes or {}), []

    def keep(hump, advisor, advice):
        if advice["seq"] % (every_s * _TICKS_PER_S) == 0:
            frames.append({"advice": advice, "plan": advisor.plan(), "health": advisor.health()})
            hump.done = hump.done or len(frames) * every_s >= until_s

    run_closed_loop(scenario, seed, trains=1, on_step=keep)
    return load_yard(frames[0]["advice"]["yard"]).model_dump(mode="json"), frames


class FedPage:
    """Takes the place of the page's feed. Pass `attach` to `visit` as `before`."""

    def attach(self, page):
        self.page, self.commands, self._sockets = page, [], []
        page.route_web_socket("**/feed*", lambda socket: self._sockets.append(socket))
        page.route("**/command*", self._accept)

    def _accept(self, route):
        self.commands.append(route.request.post_data_json)
        route.fulfill(json={"ok": True})

    def show(self, yard, frame):
        """Returns when the page has drawn it."""
        while not self._sockets:
            self.page.wait_for_timeout(20)
        source = {"yard": yard["name"], "replay": False}
        head = {"broker": True, "source": source, "sources": [], "held_s": 0, "valid_for_s": 1e4}
        parts = {"yard": yard, "status": {"state": "online"}, **frame}
        self._sockets[-1].send(json.dumps({"head": head, "parts": parts}))
        drawn = "(seq) => document.body.dataset.seq === String(seq)"
        self.page.wait_for_function(drawn, arg=frame["advice"]["seq"], polling=10)
