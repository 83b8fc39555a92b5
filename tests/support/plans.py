"""Short trains, written in a line, and what an advisor makes of them while they stand."""

from hump_advisor.advisor import Advisor, plan_train
from hump_config.settings.advisor import AdvisorSettings
from hump_config.trains import Cut, Wagon
from hump_hwio import events as ev


def cuts_of(*written):
    """Each is "track:mass mass …", of gondolas; a "!" after it forbids humping."""
    cuts = []
    for number, text in enumerate(written, start=1):
        track, masses = text.rstrip("!").split(":")
        wagons = tuple(Wagon(type="gondola", mass_t=float(mass)) for mass in masses.split())
        cuts.append(Cut(id=str(number), track=track, wagons=wagons, no_hump=text.endswith("!")))
    return tuple(cuts)


def fill(layout, free_m=200.0):
    return [
        ev.TrackEvent(t=0, id=track, occupied_from_m=route.track.fill_from_m + free_m)
        for track, route in layout.routes.items()
    ]


def command(action, **fields):
    return ev.CommandEvent(t=0, id=action, action=action, **fields)


def worn(layout, power):
    return [command("declare_retarder", retarder=name, power=power) for name in layout.retarders]


def planned(layout, cuts, *conditions, free_m=200.0, **planning):
    settings = AdvisorSettings.model_validate({"planning": planning})
    return plan_train(layout.yard, cuts, settings, conditions=[*fill(layout, free_m), *conditions])


class Standing:
    """An advisor whose train never moves."""

    def __init__(self, layout, cuts=(), state=None):
        self.advisor, self.now = Advisor(layout.yard, state=state), 0.0
        train = [ev.TrainEvent(t=0, id="T", head_m=-60, cuts=cuts)] if cuts else []
        self.send(*fill(layout), *train)

    def send(self, *events):
        self.now += 0.05
        timed = [event if event.t else event.model_copy(update={"t": self.now}) for event in events]
        return self.advisor.step(self.now, [*timed, ev.TickEvent(t=self.now)])

    def settle(self):
        return [self.send() for _ in range(60)][-1]
