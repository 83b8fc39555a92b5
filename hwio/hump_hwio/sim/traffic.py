"""Making up trains, their lists, and the wagons that already stand in the tracks."""

from dataclasses import replace

from hump_config.layout import Layout, Route
from hump_config.trains import UNKNOWN_TYPE, Cut, Wagon
from hump_config.wagon_spec import parse_wagons
from hump_config.wagons import wagon_shape
from hump_hwio.sim.chance import Chance
from hump_hwio.sim.scenario import GivenCut, Scenario
from hump_hwio.sim.wagons import TrueCut, TrueTrain, TrueWagon, weight_class

_PART_LOADED_AXLE_T = (8.0, 17.5)
_LOADED_AXLE_T = (18.0, 23.5)
_TARE_SPREAD = 0.025
_SPEED_DEPENDENCE_SPREAD = 0.3
_LAST_WAGON_M = 15.0


class TrainMaker:
    def __init__(self, layout: Layout, scenario: Scenario, chance: Chance) -> None:
        self._layout = layout
        self._scenario = scenario
        self._chance = chance
        self._cuts: list[TrueCut] = []
        self._listed: list[Cut] = []
        self._needed_m = dict.fromkeys(layout.routes, 0.0)

    def make(self, train_id: str) -> TrueTrain:
        scenario = self._scenario
        for given in scenario.train:
            self._add_given(given)
        left = 0 if scenario.train else scenario.traffic.wagons
        while left:
            left -= self._add_random(left)
        listed = self._listed
        if scenario.list_reversed:
            listed = [cut.model_copy(update={"wagons": cut.wagons[::-1]}) for cut in reversed(listed)]
        given_free_m = {cut.track: cut.free_m for cut in scenario.train if cut.free_m is not None}
        standing_from_m = {
            track: self._standing_from_m(route, given_free_m.get(track))
            for track, route in self._layout.routes.items()
        }
        return TrueTrain(train_id, scenario.traffic.head_m, tuple(self._cuts), tuple(listed), standing_from_m)

    def _standing_from_m(self, route: Route, free_m: float | None) -> float | None:
        drawn_m = self._chance.uniform(*self._scenario.traffic.free_m)
        needed_m = self._needed_m[route.track.id]
        tail_m = route.track.fill_from_m + needed_m + (drawn_m if free_m is None else free_m)
        return max(tail_m, route.track.fill_from_m) if tail_m < route.end_m - _LAST_WAGON_M else None

    def _add_given(self, given: GivenCut) -> None:
        cut_id = str(len(self._listed) + 1)
        size = {"length_m": given.length_m}
        specs, resistances = parse_wagons(given.wagons, self._layout.catalogue)
        wagons = tuple(
            self._true_wagon(spec.model_copy(update=size), resistance, given.bite)
            for spec, resistance in zip(specs, resistances, strict=True)
        )
        listed = [self._as_listed(wagon, wagon.mass_t) for wagon in wagons]
        if given.listed:
            specs = parse_wagons(given.listed, self._layout.catalogue)[0]
            listed = [spec.model_copy(update={"number": self._number()}) for spec in specs]
        listed = [
            wagon.model_copy(
                update=size | {"careful": given.careful, "no_hump": place == given.no_hump_wagon}
            )
            for place, wagon in enumerate(listed, start=1)
        ]
        self._list(Cut(id=cut_id, track=given.track, no_hump=given.no_hump, wagons=tuple(listed)))
        cut = TrueCut(cut_id, given.track, wagons, self._listed[-1].must_not_roll, given.careful)
        if given.stays_coupled:
            before = self._cuts.pop()
            self._cuts.append(replace(before, wagons=before.wagons + wagons))
        elif given.parts_after:
            self._cuts.append(replace(cut, wagons=wagons[: given.parts_after]))
            self._cuts.append(replace(cut, id=f"{cut_id}b", wagons=wagons[given.parts_after :]))
        else:
            self._cuts.append(cut)

    def _add_random(self, most_wagons: int) -> int:
        traffic, chance = self._scenario.traffic, self._chance
        count = 1
        while (
            count < min(most_wagons, traffic.max_cut_wagons) and chance.random() > 1 / traffic.mean_cut_wagons
        ):
            count += 1
        wagons: list[TrueWagon] = []
        listed: list[Wagon] = []
        careful = chance.random() < traffic.careful_share
        load, type_name = chance.random(), self._type_name()
        for _ in range(count):
            if chance.random() < traffic.mixing:
                load, type_name = chance.random(), self._type_name()
            wagon = self._true_wagon(Wagon(type=type_name, mass_t=self._mass_t(type_name, load)), None, 1.0)
            wagons.append(wagon)
            wrong = chance.random() < traffic.wrongly_listed_share
            entry = self._as_listed(wagon, self._wrong_mass_t(wagon) if wrong else wagon.mass_t)
            listed.append(entry.model_copy(update={"careful": careful}))
        cut_id, no_hump = str(len(self._listed) + 1), chance.random() < traffic.no_hump_share
        track = self._track_for(sum(wagon.shape.length_m for wagon in wagons))
        self._cuts.append(TrueCut(cut_id, track, tuple(wagons), no_hump, careful))
        self._list(Cut(id=cut_id, track=track, no_hump=no_hump, wagons=tuple(listed)))
        return count

    def _list(self, cut: Cut) -> None:
        self._listed.append(cut)
        length_m = sum(wagon_shape(wagon, self._layout.catalogue).length_m for wagon in cut.wagons)
        self._needed_m[cut.track] += length_m

    def _track_for(self, length_m: float) -> str:
        """Any track with room, except that of the cut before: the two would be one cut."""
        routes = self._layout.routes
        others = [track for track in routes if not self._cuts or track != self._cuts[-1].track] or [*routes]
        roomy = [
            track
            for track in others
            if routes[track].track.fill_from_m + self._needed_m[track] + length_m < routes[track].end_m
        ]
        return self._chance.choice(roomy or others)

    def _type_name(self) -> str:
        types = self._scenario.traffic.types
        return self._chance.choices(list(types), list(types.values()))[0]

    def _mass_t(self, type_name: str, load: float) -> float:
        traffic, wagon_type = self._scenario.traffic, self._layout.catalogue[type_name]
        tare_t = max(5.0, wagon_type.tare_t * self._chance.factor(_TARE_SPREAD))
        if load < traffic.empty_share:
            return tare_t
        part_loaded = load < traffic.empty_share + traffic.part_loaded_share
        axle_load_t = self._chance.uniform(*(_PART_LOADED_AXLE_T if part_loaded else _LOADED_AXLE_T))
        return max(tare_t, wagon_type.axles * axle_load_t)

    def _wrong_mass_t(self, wagon: TrueWagon) -> float:
        """An empty is listed as loaded; a load is listed 40 % low, or as empty."""
        tare_t = wagon.shape.type.tare_t
        if wagon.mass_t < 1.2 * tare_t:
            return wagon.axles * self._chance.uniform(*_LOADED_AXLE_T)
        return max(tare_t, wagon.mass_t * self._chance.choice((0.6, 0.0)))

    def _true_wagon(self, spec: Wagon, resistance_n_per_kn: float | None, bite: float) -> TrueWagon:
        hidden, chance = self._scenario.hidden, self._chance
        shape = wagon_shape(spec, self._layout.catalogue)
        usual = weight_class(spec.mass_t / len(shape.axle_offsets_m))
        drawn = chance.gamma(
            usual.resistance_n_per_kn, usual.resistance_sd_n_per_kn * hidden.resistance_spread
        )
        return TrueWagon(
            number=self._number(),
            type=spec.type,
            shape=shape,
            mass_t=spec.mass_t,
            resistance_n_per_kn=drawn if resistance_n_per_kn is None else resistance_n_per_kn,
            resistance_per_mps=hidden.resistance_per_mps * chance.factor(_SPEED_DEPENDENCE_SPREAD),
            bite=bite * chance.factor(hidden.wagon_bite),
        )

    def _as_listed(self, wagon: TrueWagon, mass_t: float) -> Wagon:
        mass_t = round(mass_t * self._chance.factor(self._scenario.hidden.listed_mass), 1)
        type_name = wagon.type if self._scenario.traffic.types_listed else UNKNOWN_TYPE
        return Wagon(number=wagon.number, type=type_name, mass_t=min(max(mass_t, 5.0), 1000.0))

    def _number(self) -> str:
        digits = str(self._chance.randrange(5_000_000, 6_000_000))
        products = "".join(str(int(digit) * (2 - place % 2)) for place, digit in enumerate(digits))
        return digits + str(-sum(map(int, products)) % 10)
