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


def quiet_field(layout):
    """The first report of every device but the tracks, with nothing on the hump."""
    return [
        *(ev.CircuitEvent(t=0, id=name, occupied=False) for name in layout.circuits),
        *(ev.SwitchEvent(t=0, id=name, position="left") for name in layout.switches),
        *(ev.RetarderEvent(t=0, id=name, stage=0) for name in layout.retarders),
        ev.WeatherEvent(t=0, temperature_c=15, wind_mps=0, wind_from_deg=0),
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

    def __init__(self, layout, cuts=(), state=None, without=lambda event: False):
        self.without = without
        self.advisor, self.now = Advisor(layout.yard, state=state), 0.0
        train = [ev.TrainEvent(t=0, id="T", head_m=-60, cuts=cuts)] if cuts else []
        self.send(*quiet_field(layout), *fill(layout), *train)

    def send(self, *events):
        self.now += 0.05
        timed = [event if event.t else event.model_copy(update={"t": self.now}) for event in events]
        timed += [ev.PusherEvent(t=self.now, speed_mps=0), ev.TickEvent(t=self.now)]
        return self.advisor.step(self.now, [event for event in timed if not self.without(event)])

    def settle(self):
        return [self.send() for _ in range(60)][-1]
