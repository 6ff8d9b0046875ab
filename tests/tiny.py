"""A tiny district with a random mix of every rule and kind of data, and a judge of its plans made of plain loops."""

import copy
import json
import math
import random
from collections import Counter
from itertools import product

import geopandas as gpd
import pandas as pd
import shapely

import spatial_ops
from tests.districts import CRS, YEAR, box, write

SIDE = 600
LATER = ["2027-28", "2030-31"]
ROUNDING = 1e-9
MAGNET_SEATS = 20


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {as_toml(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(as_toml, value)) + "]" if isinstance(value, list | tuple) else json.dumps(value)


class Tiny:
    """Units are "u0", "u1" and so on, and a plan is a dict from each to a school's id, or to None."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self._draw_units_and_schools()
        self._draw_data()
        self._draw_rules()
        self._draw_scenario()
        self._draw_policy(random.Random(-1 - seed))
        self._draw_programmes(random.Random(f"programmes {seed}"))

    def maybe(self, rate):
        return self.chance.random() < rate

    def _draw_units_and_schools(self):
        chance = self.chance
        width, height = chance.choice([(6, 1), (7, 1), (3, 2), (3, 2), (4, 2)])
        self.cells = {f"u{row * width + column}": (column, row) for row in range(height) for column in range(width)}
        self.units = list(self.cells)
        self.borders = [(a, b) for a, b in product(self.units, repeat=2) if a < b and self.metres(a, b) == SIDE]
        names = "ABCD"[: chance.choice([2, 3, 3, 4] if len(self.units) == 6 else [2, 3])]
        self.sites = dict(zip(names, chance.sample(self.units, len(names)), strict=True))
        zoned = names[:-1] if self.maybe(0.15) else names
        self.today = {unit: min(zoned, key=lambda one: self.metres(unit, self.sites[one])) for unit in self.units}
        if self.maybe(0.25):
            self.sites["B"] = self.sites["A"]
        for rate, schools in ((0.4, zoned), (0.2, zoned), (0.1, [None])):
            if self.maybe(rate):
                self.today[chance.choice(self.units)] = chance.choice(schools)
        self.students = {unit: 0 if self.maybe(0.1) else chance.randint(3, 40) for unit in self.units}
        self.students[self.units[0]] += 1
        self.years = {YEAR: self.students}
        each = sum(self.students.values()) / len(names)
        self.seats = {school: round(each * chance.uniform(0.7, 1.4)) + 2 for school in names}
        self.pair = self.maybe(0.2)  # A second building, "A2", in the zone of A.
        if self.pair:
            self.seats |= {"A2": self.seats["A"] // 2, "A": self.seats["A"] - self.seats["A"] // 2}

    def _draw_data(self):
        chance = self.chance
        for year in LATER[: chance.choice([0, 0, 1, 2])]:
            self.years[year] = {
                unit: round(now * chance.uniform(0.7, 1.3)) + 12 * self.maybe(0.15)
                for unit, now in self.students.items()
            }
        self.later_seats = {one: seats + 10 for one, seats in self.seats.items() if self.maybe(0.1)}
        self.has_attendance = self.maybe(0.35)
        self.rates = {one: chance.choice([0.6, 0.8, 1.0]) if self.has_attendance else 1.0 for one in self.sites}
        self.transfers = {one: chance.choice([0, 4, 12]) * self.has_attendance for one in self.sites}
        self.measure = chance.choice([None, None, "minutes", "metres"])
        self.trips = {
            (unit, school): round((self.metres(unit, site) + 100) * chance.uniform(1, 1.6))
            / (100 if self.measure == "minutes" else 1)
            for unit, (school, site) in product(self.units, self.sites.items())
        }
        self.walks = {(unit, one) for unit, one in self.trips if self.metres(unit, self.sites[one]) <= SIDE}
        self.walks = {pair for pair in sorted(self.walks) if self.maybe(0.6)} if self.maybe(0.2) else set()
        self.spans = {one: "K-8" if self.maybe(0.05) else "K-5" for one in self.sites}
        cut = chance.randrange(1, len(self.units))
        self.upper = {unit: "MN"[place >= cut] for place, unit in enumerate(self.units)} if self.maybe(0.25) else {}
        self.recent = [unit for unit in chance.sample(self.units, 1) if self.today[unit] and self.maybe(0.12)]

    def _draw_rules(self):
        chance = self.chance
        schools = list(self.sites)
        rules = {
            "school_utilisation": {chance.choice(schools): [0.6, 1.1]},
            "locked": {chance.choice(schools): chance.sample(self.units, 1)},
            "barred": {chance.choice(schools): chance.sample(self.units, 1)},
            "together": [chance.choice([chance.choice(self.borders), chance.sample(self.units, 2)])],
            "barriers": [chance.choice(self.borders)],
            "bridges": [[self.units[0], self.units[-1]]],
            "walk_m": 700,
            "max_distance_m": chance.choice([1300, 1900, 2500]),
            "detached": chance.choice(["repair", "keep"]),
            "keep_walkers": False,
            "forecast_years": list(self.years)[2:],
        }
        self.rules = {key: value for key, value in rules.items() if self.maybe(0.15)}
        if band := chance.choice([None, [0.6, 1.4], [0.5, 1.6], [0.4, 1.6], [0.3, 1.8], [0.3, 1.8], [0, 1.5]]):
            self.rules["utilisation"] = band
        if cap := chance.choice([None, 0.4, 0.6, 1, 1, 1, 1]):
            self.rules["max_moved"] = cap
        if self.measure and self.maybe(0.4):
            self.rules["max_travel"] = 22.505 if self.measure == "minutes" else 2250.5
        if self.upper:
            self.rules |= {"small_feeds": chance.choice(["avoid", "no_new", "none"]), "small_feed_share": 0.3}
        if self.recent:
            self.rules["stay_years"] = 1

    def _draw_scenario(self):
        chance = self.chance
        self.scenario = {}
        if self.maybe(0.2):
            closing = chance.choice([["B"], ["A2"], ["A", "A2"]] if self.pair else [["A"], ["B"]])
            self.scenario["close"] = closing
        if self.maybe(0.15):
            self.scenario["capacity"] = {chance.choice(list(self.seats)): chance.randint(20, 90)}
        if not self.measure and len(self.sites) < 4 and self.maybe(0.12):  # With a table, its trips are estimated.
            self.scenario["open"] = [{"school": "Z", "capacity": 40, "unit": chance.choice(self.units)}]
        self._apply_scenario()

    def _draw_policy(self, chance):
        self.meals = {}
        if chance.random() < 0.3 and not self.scenario.get("open"):
            self.rules["max_trip_growth"] = chance.choice([0.5, 1.0, 2.0])
        if chance.random() < 0.3:
            self.meals = {unit: chance.randint(0, students) for unit, students in self.students.items()}
            self.rules["group_share"] = {"meals": chance.choice([[0.3, 0.7], [0, 0.6], [0.35, 1]])}

    def _draw_programmes(self, chance):
        """The magnet is G."""
        self.magnet = {"G": chance.choice([6, 15])} if self.has_attendance and chance.random() < 0.5 else {}
        self.bus_beyond = chance.choice([None, 500, 900])
        if self.has_attendance and chance.random() < 0.6:
            sender = chance.choice([*self.sites, *self.magnet])
            hosts = [school for school in (*self.open, *self.magnet) if school != sender]
            self.scenario["transfers"] = {sender: chance.choice([*hosts, "home", "home"])}
        if chance.random() < 0.15:
            self.scenario["scale"] = chance.choice([0.9, 1.25])

    def under(self, **scenario):
        """The same district, with another scenario."""
        other = copy.copy(self)
        other.scenario = scenario
        other._apply_scenario()
        return other

    def _apply_scenario(self):
        self.closed = [school for school in self.scenario.get("close", []) if school in self.sites]
        self.open = {school: site for school, site in self.sites.items() if school not in self.closed}
        self.open |= {one["school"]: one["unit"] for one in self.scenario.get("open", [])}

    def metres(self, one, other):
        return SIDE * math.dist(self.cells[one], self.cells[other])

    def load(self, folder, more_columns=None, more_of_level=None, **more_settings):
        """Written as a user would write it."""
        shapes = {unit: box(*(SIDE * end for end in (x, y, x + 1, y + 1))) for unit, (x, y) in self.cells.items()}
        columns = {"students_es": self.students, "school_es": self.today} | self.years | (more_columns or {})
        schools = pd.DataFrame({"unit": self.sites, "rate": self.rates, "guests": self.transfers, "span": self.spans})
        if self.pair:
            schools.loc["A2"] = schools.loc["A"].where(schools.columns != "guests", 0)
        schools = schools.assign(level="es", capacity=pd.Series(self.seats)).reset_index(names="school")
        stated = {
            "grades": "span",
            "paired": [["A", "A2"]] * self.pair,
            "capacity_by_year": {LATER[1]: self.later_seats},
        }
        stated |= {"capture_rate": "rate", "transfers_in": "guests"} if self.has_attendance else {}
        for magnet, students in self.magnet.items():
            row = {"school": magnet, "level": "es", "capacity": MAGNET_SEATS, "guests": students}
            schools = pd.concat([schools, pd.DataFrame([row])])
            stated["no_zone"] = [magnet]
        levels = {"es": {"forecasts": {year: year for year in self.years if year != YEAR}, "rules": self.rules}}
        if self.meals:
            columns["meals_es"] = self.meals
        groups = ({"meals": "meals_es"} if self.meals else {}) | (more_of_level or {}).get("groups", {})
        levels["es"] |= (more_of_level or {}) | {"groups": groups}
        if self.upper:
            columns |= {"students_ms": self.students, "school_ms": self.upper}
            middle = {"school": ["M", "N"], "level": "ms", "capacity": 99, "unit": [self.units[0], self.units[-1]]}
            schools = pd.concat([schools, pd.DataFrame(middle)])
            levels["ms"] = {}
        units = gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes), crs=CRS).reset_index(names="unit")
        for unit in self.recent:
            other = next(school for school in self.sites if school != self.today[unit])
            before = units.assign(school_es=units["school_es"].where(units["unit"] != unit, other))
            write(folder, before, schools, year="2024-25")
        write(folder, units, schools)
        if self.measure:
            pd.Series(self.trips).unstack().rename_axis("unit").to_csv(folder / YEAR / "trips.csv")
            levels["es"]["travel"] = {"file": "trips.csv", "measure": self.measure}
        if self.walks:
            walks = pd.DataFrame(sorted(self.walks), columns=["unit", "school"]).groupby("school")["unit"]
            zones = walks.agg(lambda near: shapely.union_all([shapes[unit] for unit in near]))
            gpd.GeoDataFrame(geometry=zones, crs=CRS).reset_index().to_parquet(folder / YEAR / "walk.parquet")
            levels["es"]["walk_zones"] = {"file": "walk.parquet"}
        settings = {"schools": stated, "levels": levels, "scenarios": {"s": {"level": "es"} | self.scenario}}
        settings |= {"costs": {"bus_beyond_m": self.bus_beyond, "bus_rider": 700}} if self.bus_beyond else {}
        settings |= more_settings
        write(folder, None, None, "\n".join(f"{key} = {as_toml(value)}" for key, value in settings.items()))
        return spatial_ops.load(folder, level="es")


class Judge:
    """The rules as docs/rules.md words them, under the district's scenario."""

    def __init__(self, district):
        self.district = district
        self.rules = rules = district.rules
        barriers = {frozenset(pair) for pair in rules.get("barriers", [])}
        links = [pair for pair in district.borders if frozenset(pair) not in barriers] + rules.get("bridges", [])
        self.links = {unit: {a if b == unit else b for a, b in links if unit in (a, b)} for unit in district.units}
        self.lived_in = [unit for unit in district.units if any(year[unit] for year in district.years.values())]
        self.scale = district.scenario.get("scale", 1)
        self.pupils = self._from_the_zone(district.students)
        self.guests = {school: self.scale * number for school, number in (district.transfers | district.magnet).items()}
        self.hosts = dict.fromkeys(district.closed) | district.scenario.get("transfers", {})
        self.everyone = sum(self.pupils.values()) + sum(self.guests.values())
        self.displaced = sum(self.guests[school] for school in self.hosts)
        self.attending = {year: self._attending(students) for year, students in district.years.items()}
        self.today = {unit: one if one in district.open else None for unit, one in district.today.items()}
        standing = {unit: [one for one, site in district.open.items() if site == unit] for unit in district.units}
        self.may_stay_put = [unit for unit, one in self.today.items() if one and one in (standing[unit] or [one])]
        self.detached_today = {unit for school in district.open for unit in self._detached(school)}
        self.locks = [(unit, school) for school, units in rules.get("locked", {}).items() for unit in units]
        staying = {*district.recent}
        if rules.get("detached") == "keep":
            staying |= {unit for unit in self.detached_today if all(unit != other for other, _ in self.locks)}
        self.locks += [(unit, self.today[unit]) for unit in staying if unit in self.may_stay_put]
        self.forbidden = {pair: list(self._forbidding(*pair)) for pair in product(district.units, district.open)}

    def plans(self):
        units = self.district.units
        return (dict(zip(units, schools, strict=True)) for schools in product(self.district.open, repeat=len(units)))

    def _from_the_zone(self, students):
        district = self.district
        zoned = {unit: district.rates[one] for unit, one in district.today.items() if one}
        weight = sum(district.students[unit] for unit in zoned)
        usual = sum(district.rates.values()) / len(district.rates)
        if weight:
            usual = sum(district.students[unit] * rate for unit, rate in zoned.items()) / weight
        return {unit: self.scale * students[unit] * zoned.get(unit, usual) for unit in district.units}

    def _attending(self, students):
        found = self._from_the_zone(students)
        for school, host in self.hosts.items():
            weights = self._whereabouts(school, host)
            for unit, weight in weights.items():
                found[unit] += self.guests[school] * weight / sum(weights.values())
        return found

    def _whereabouts(self, school, host):
        """By unit: how the school's guests are shared out, unless they have a host."""
        today = self.district.today
        residents = {unit: self.scale * number for unit, number in self.district.students.items()}
        if host is None:
            choices = [{unit: self.pupils[unit] for unit in today if today[unit] == school}, self.pupils]
        elif host == "home":
            elsewhere = {unit: residents[unit] for unit in today if today[unit] != school}
            absent = {unit: number - self.pupils[unit] for unit, number in elsewhere.items()}
            choices = [absent if sum(absent.values()) >= self.guests[school] else {}, elsewhere, residents]
        else:
            return {}
        return next(weights for weights in choices if any(weights.values()))

    def hosted(self, school):
        return sum(number for sender, number in self.guests.items() if self.hosts.get(sender, sender) == school)

    def holds(self, plan):
        """The least and the greatest change in every count at which each school is in its band."""
        years = [YEAR, *self.rules.get("forecast_years", list(self.district.years)[1:])]
        cells = [(self.band(one), self.utilisation(plan, one, year)) for one in self.district.open for year in years]
        least = max(low / share if share else math.inf if low else 0 for (low, _), share in cells)
        most = min(high / share if share else math.inf for (_, high), share in cells)
        return (least - 1, most - 1) if least <= most + ROUNDING else (None, None)

    def riders(self, plan):
        district = self.district

        def metres(unit, school):
            return (
                district.trips[unit, school]
                if district.measure == "metres"
                else district.metres(unit, district.open[school])
            )

        return sum(self.pupils[unit] for unit in plan if plan[unit] and metres(unit, plan[unit]) > district.bus_beyond)

    def seats(self, school, year):
        district = self.district
        seats = district.seats | (district.later_seats if year == LATER[1] else {}) | {"Z": 40}
        seats |= district.scenario.get("capacity", {})
        has_second = school == "A" and district.pair and "A2" not in district.scenario.get("close", [])
        return seats[school] + (seats["A2"] if has_second else 0)

    def utilisation(self, plan, school, year=YEAR):
        from_zone = sum(self.attending[year][unit] for unit in plan if plan[unit] == school)
        return (from_zone + self.hosted(school)) / self.seats(school, year)

    def band(self, school):
        return self.rules.get("school_utilisation", {}).get(school, self.rules.get("utilisation", [0.8, 1.2]))

    def side(self, plan, school, year=YEAR):
        low, high = self.band(school)
        share = self.utilisation(plan, school, year)
        return "under" if share < low - ROUNDING else "over" if share > high + ROUNDING else "within"

    def total(self, year):
        """No plan changes it."""
        return sum(self._from_the_zone(self.district.years[year]).values()) + sum(self.guests.values())

    def moved(self, plan):
        return self.displaced + sum(map(self.pupils.get, self.moving(plan)))

    def moving(self, plan):
        return [unit for unit, school in self.district.today.items() if school and plan[unit] != school]

    def lawful_plans(self):
        """Those that meet every rule, and those that meet all but the cap."""
        uncapped = [plan for plan in self.plans() if all(rule == "max_moved" for rule, _ in self.breaches(plan))]
        return [plan for plan in uncapped if not any(self.breaches(plan))], uncapped

    def phased(self, plan, school, year):
        """Its students so many years on, if this year's grades 4 and 5 finish where they are."""
        share = year / 2 if LATER[0] in self.attending else 0
        total = self.hosted(school)
        for unit, now in self.attending[YEAR].items():
            attending = now + share * (self.attending.get(LATER[0], {}).get(unit, 0) - now)
            may_stay = self.today[unit] not in (None, plan[unit])
            staying = min(attending, self.pupils[unit] * (2 - year) / 6) if may_stay else 0
            total += staying * (self.today[unit] == school) + (attending - staying) * (plan[unit] == school)
        return total

    def changed(self, plan):
        counted = [unit for unit in plan if unit in self.lived_in or (plan[unit] and self.district.today[unit])]
        ends = {one for unit in counted if plan[unit] != self.today[unit] for one in (plan[unit], self.today[unit])}
        return len(ends - {None})

    def pieces(self, plan, school):
        left = {unit for unit in plan if plan[unit] == school}
        while left:
            piece = {min(left)}
            while grown := {other for unit in piece for other in self.links[unit]} & left - piece:
                piece |= grown
            left -= piece
            yield piece

    def footholds(self, plan, school):
        site = self.district.open[school]
        is_shared = plan[site] not in (school, None) and self.district.open[plan[site]] == site
        return [unit for unit in (self.links[site] if is_shared else [site]) if plan[unit] == school]

    def _detached(self, school):
        students = self.district.students
        pieces = list(self.pieces(self.today, school))
        fullness = {unit: (sum(map(students.get, piece)), students[unit], unit) for piece in pieces for unit in piece}
        holds = sorted(self.footholds(self.today, school), key=lambda unit: (students[unit], unit))
        root = holds[0] if holds else max(fullness, key=fullness.get, default=None)
        return [unit for piece in pieces if root not in piece for unit in piece]

    def _forbidding(self, unit, school):
        district = self.district
        rules = self.rules
        if unit in rules.get("barred", {}).get(school, []):
            yield "barred"
        if unit not in self.lived_in:
            return
        metres = {
            one: district.trips[unit, one] if district.measure == "metres" else district.metres(unit, site)
            for one, site in district.open.items()
        }
        if metres[school] > rules.get("max_distance_m", math.inf):
            yield "max_distance_m"
        if min(metres.values()) <= rules.get("walk_m", -1) < metres[school]:
            yield "walk_m"
        if "max_travel" in rules and district.trips[unit, school] > rules["max_travel"]:
            yield "max_travel"
        if unit in self.may_stay_put:
            own = self.today[unit]
            if (
                rules.get("keep_walkers", True)
                and (unit, own) in district.walks
                and (unit, school) not in district.walks
            ):
                yield "keep_walkers"
            trips = {one: district.trips[unit, one] for one in district.sites} if district.measure else metres
            if "max_trip_growth" in rules and trips[school] > (1 + rules["max_trip_growth"] + ROUNDING) * trips[own]:
                yield "max_trip_growth"
            if district.spans.get(school, district.spans[own]) != district.spans[own]:
                yield "mix_spans"

    def _small_feeds(self, plan):
        feeds = Counter()
        for unit, upper in self.district.upper.items():
            feeds[plan[unit], upper] += self.pupils[unit] if plan[unit] else 0
        return {
            (one, upper)
            for (one, upper), size in feeds.items()
            if size and size / (feeds[one, "M"] + feeds[one, "N"]) < 0.3 - ROUNDING
        }

    def breaches(self, plan):
        """Each as its rule and place."""
        district = self.district
        rules = self.rules
        for school in district.open:
            if not self.footholds(plan, school):
                yield "own_unit" if school in plan.values() else "no_zone", school
        if None in plan.values():
            yield "no_school", "plan"
        yield from {("locked", unit) for unit, school in self.locks if plan[unit] != school}
        yield from ((rule, unit) for unit in plan for rule in self.forbidden.get((unit, plan[unit]), []))
        yield from (("together", min(pair)) for pair in rules.get("together", []) if plan[pair[0]] != plan[pair[1]])
        closing = self.moved(self.today) / self.everyone
        cap = rules.get("max_moved", 0.1 + closing)
        if cap < 1 and self.moved(plan) / self.everyone > cap + ROUNDING:
            yield "max_moved", "plan"
        allowed = {unit for unit in self.detached_today if plan[unit] == self.today[unit]}
        for school in district.open:
            if self.side(plan, school) != "within":
                yield "utilisation", school
            for low, high in rules.get("group_share", {}).values():
                own = [unit for unit in plan if plan[unit] == school and district.students[unit]]
                meals = sum(self.pupils[unit] * district.meals[unit] / district.students[unit] for unit in own)
                if own and not low - ROUNDING <= meals / sum(map(self.pupils.get, own)) <= high + ROUNDING:
                    yield "group_share", school
            years = rules.get("forecast_years", list(district.years)[1:])
            if any(self.side(plan, school, year) != "within" for year in years):
                yield "forecast", school
            if (
                sum(rules.get("detached") == "repair" or not piece <= allowed for piece in self.pieces(plan, school))
                > 1
            ):
                yield "contiguity", school
        if rules.get("small_feeds", "avoid") != "avoid":
            old = self._small_feeds(self.today) if rules["small_feeds"] == "no_new" else set()
            yield from (("small_feeds", school) for school, _ in self._small_feeds(plan) - old)
