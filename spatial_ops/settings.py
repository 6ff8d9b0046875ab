"""Every key of district.toml, with its default and its meaning."""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.fields import FieldInfo

SETTINGS_FILE = "district.toml"
DEFAULT_BAND = (0.8, 1.2)
DEFAULT_MAX_MOVED = 0.10
HOME = "home"  # In place of a host, for transfers.


def _as_id(value: object) -> object:
    if isinstance(value, float):
        raise ValueError(f"put the id {value} in quotes, since as numbers 13.1 and 13.10 are the same")
    return str(value) if isinstance(value, int) else value


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _as_values(value: object) -> object:
    return [str(one) if isinstance(one, int | float) else one for one in as_list(value)]


def _check_band(band: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= band[0] < band[1] or band[0] > 5:
        raise ValueError("give the lower share and then the higher, such as [0.8, 1.2] for 80-120%")
    return band


def _check_shares(band: tuple[float, float]) -> tuple[float, float]:
    if not 0 <= band[0] < band[1] <= 1:
        raise ValueError("give the lower share and then the higher, such as [0.1, 0.45] for 10-45%")
    return band


def _check_growth(growth: float) -> float:
    if growth >= 10:
        raise ValueError("give a share, such as 0.5 for a trip that may grow by 50%")
    return growth


def _check_scale(scale: float) -> float:
    if not 0.25 <= scale <= 4:
        raise ValueError("give a factor from 0.25 to 4, such as 1.05 for 5% more students, or 0.95 for 5% fewer")
    return scale


Value = TypeVar("Value")
Id = Annotated[str, BeforeValidator(_as_id)]
Values = Annotated[list[str], BeforeValidator(_as_values)]
Columns = str | list[str]
Band = Annotated[tuple[float, float], AfterValidator(_check_band)]
Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def of_level(stated: Value | dict[str, Value] | None, level: str) -> Value | None:
    """Of a setting that is one value, or one by level."""
    return stated.get(level) if isinstance(stated, dict) else stated


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, serialize_by_alias=True)

    @classmethod
    def keys_by_name(cls) -> dict[str, FieldInfo]:
        """As district.toml spells them."""
        return {field.alias or name: field for name, field in cls.model_fields.items()}


class Source(Section):
    file: str | None = None
    """The file, relative to the year's folder."""
    layer: str | None = None
    """The layer or sheet, where the file has several."""
    crs: str | None = None
    """The CRS of a file that states none, such as `"EPSG:2248"`."""
    where: dict[str, Values] = {}
    """Keep only the rows whose column has this value, or one of a list: `{ COUNTY = "005" }`."""


class PointSource(Source):
    longitude: str = "longitude"
    """Column of x coordinates, where the file is a table."""
    latitude: str = "latitude"
    """Column of y coordinates."""


class Input(Section):
    encoding: str | None = None
    """Code page of text, shapefiles and `district.toml`, where not Unicode. Unset: Windows-1252, with a warning."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, needed only where a column leaves it in doubt."""
    unknown_count: Amount | None = None
    """The number to use for a blank or suppressed count. Unset: such a count is an error."""
    lone_year: Literal["start", "end"] | None = None
    """In a column of years: whether 2026 is a school year's start or end. Unset: by the header, or the start."""


class Units(Source):
    id: str = "unit"
    """Column of unit ids."""
    no_school: list[Id] = []
    """Codes that mean that a unit has no school, as a blank does. Without students, such a unit is water."""
    water: dict[str, Values] = {}
    """The units that are water, written as `where` is: `{ ALAND20 = 0 }`. They join no zone together."""
    without_school: Literal["keep", "leave_out"] = "keep"
    """What becomes of units that no level's current plan gives a school, such as those beyond the district."""
    repeated_rows: Literal["same", "sum"] | None = None
    """For a unit over several rows: each row repeats the unit's counts, or holds its own part."""


class Geometry(Section):
    tolerance_m: Amount = 2.0
    """Gaps and overlaps narrower than this are closed."""
    overlaps: Literal["refuse", "trim"] = "refuse"
    """For wider overlaps: stop, or give each to the unit with the longest border on it."""
    bridge_islands: bool = True
    """Join each island to the nearest unit."""
    school_outside_m: Amount = 100.0
    """A school this near the units, but in none, takes the nearest."""


class BySchool(Source):
    id: str | None = None
    """Column of school ids or names. Unset: the one that names the most schools."""
    repeated_rows: Literal["same", "sum"] | None = None
    """For a school over several rows: each row repeats its figure, or holds a part, as a building's does."""


class Seats(BySchool):
    capacity: str = "capacity"
    """Column of seats."""


class SchoolForecasts(BySchool):
    year: str | None = None
    """In a table with a row for each year: the column of years. Unset: told from the values."""
    count: str | None = None
    """The column of students there; or, with a column for each year, what their headers say beside the year."""


class Schools(PointSource):
    id: str = "school"
    """Column of school ids."""
    name: str | None = None
    """Column of names. Unset: `name` if there is one."""
    level: str = "level"
    """Column of levels. Without one, today's plans and the schools' names tell."""
    capacity: str = "capacity"
    """Column of seats."""
    unit: str = "unit"
    """Column of the unit where the school stands; used before coordinates."""
    grades: str | None = None
    """Column of grade spans, such as K-5. Unset: a school's span is the levels that it serves."""
    enrolment: str | None = None
    """Column of the students who really attend. Utilisation then follows attendance."""
    enrolment_file: BySchool | None = None
    """A table with that column, where neither this file nor `seats` has it. It may hold the next two as well."""
    transfers_in: str | None = None
    """Column of the students who attend from outside the school's zone."""
    capture_rate: Annotated[float, Field(gt=0, le=1)] | str | None = None
    """The share of a zone's students who attend its school: one number, or a column."""
    cost: str | None = None
    """Column of what closing the school saves in a year."""
    capacity_by_year: dict[str, str | dict[str, Positive]] = {}
    """By future year: a column of seats, or seats by school. They hold from that year on."""
    aliases: dict[str, Id] = {}
    """By a school's name in any file: the name or id that it stands for."""
    levels: dict[str, Values] = {}
    """By school: its level, or a list of them. Wins over the file."""
    seats: Seats | None = None
    """A table of seats by school. Wins over the schools file."""
    capacities: dict[str, Positive] = {}
    """By school: its seats. Wins over the files."""
    leave_out: list[Id] = []
    """Schools that count nowhere, such as closed ones."""
    no_zone: list[Id] = []
    """Magnets: their enrolment and seats are in every total, and no plan gives them a zone."""
    without_zone: Literal["open", "leave_out"] = "open"
    """What becomes of the schools that have no zone in today's plan."""
    paired: list[list[Id]] = []
    """Lists of schools that share one zone and pool their seats, under the first one's id."""


class Counts(Source):
    id: str | None = None
    """Column of unit ids. Unset: as `[units] id`."""
    grade: str | None = None
    """In a table with a row for each unit and grade: the column of grades. Unset: told from the values."""
    year: str | None = None
    """Likewise, the column of years. The rows of later years are forecasts."""
    count: str | None = None
    """In such a table: the column of students, where the level names none."""


class Students(PointSource):
    grade: str = "grade"
    """Column of grades."""
    group: str | None = None
    """Column of demographic groups."""


class Zones(Source):
    school: str = "school"
    """Column of school ids or names. If there is none of this name: the one that names the schools."""


class Travel(Source):
    measure: Literal["seconds", "minutes", "metres", "kilometres", "miles"]
    """What the table's numbers are."""
    unit: str | None = None
    """Column of unit ids. Unset: told from the values."""
    school: str | None = None
    """In a table with a row for each pair: the column of schools. Unset: told from the values."""
    value: str | None = None
    """In such a table: the column of times or distances. Unset: told from its name."""


class Streets(Source):
    name: Columns | None = None
    """Column of names, or a list of the columns of their parts. Unset: as its schema has it, or by a usual name."""
    class_: str | None = Field(None, alias="class")
    """Column of classes, such as local or arterial. For any of these columns, `""` says that there is none."""
    speed: str | None = None
    """Column of speed limits."""
    one_way: str | None = None
    """Column that tells a one-way street: yes or FT with the line's direction, and -1 or TF against it."""
    status: str | None = None
    """Column that tells whether a street is built."""
    from_level: str | None = None
    """Column of the level at a line's start. Lines at different levels cross without meeting."""
    to_level: str | None = None
    """Column of the level at its end."""
    level: str | None = None
    """Or a column with one level for the whole line."""
    speed_unit: Literal["km/h", "mph"] | None = None
    """That of the speeds. Unset: told from the column's name, or else from its values and place, with a warning."""
    classes: dict[str, str] = {}
    """By value of `class`: OpenStreetMap's name for it, such as `{ "1" = "motorway" }`; or "none" to leave it out."""
    directions: dict[str, Literal["with", "against", "both"]] = {}
    """By value of `one_way`: which way cars go, as the line is drawn."""
    unbuilt: Values | None = None
    """The values of `status` for a street that is not there. Unset: such words as proposed, with a warning."""
    credit: str | None = None
    """What is written under each map. Unset: OpenStreetMap's credit, if the streets are theirs."""


class Addresses(PointSource):
    address: str | None = None
    """Of points: the column of whole addresses, such as 12 Oak Ave. Unset: one with a usual name, as for the rest."""
    number: Columns | None = None
    """Or the column of house numbers, beside `street`; or a list of the columns of their parts."""
    street: Columns | None = None
    """Column of street names, or a list of the columns of their parts."""
    flat: Columns | None = None
    """Column of flats or lots. For this and each column below, `""` says that there is none."""
    building: str | None = None
    """Column of buildings, where one number has several."""
    town: Columns | None = None
    """Column of towns, or a list of columns, any of which a parent may give."""
    state: str | None = None
    """Column of states."""
    postcode: str | None = None
    """Column of postcodes."""
    from_left: str | None = None
    """Of lines with ranges of numbers: the column of the first number on the left."""
    to_left: str | None = None
    """The last on the left."""
    from_right: str | None = None
    """The first on the right."""
    to_right: str | None = None
    """The last on the right."""
    prefix_left: str | None = None
    """Column of what comes before each number on the left, as N does in N6410."""
    prefix_right: str | None = None
    """The same, on the right."""
    parity_left: str | None = None
    """Column that says whether those on the left are odd, even or both: O, E or B."""
    parity_right: str | None = None
    """The same, on the right."""
    town_left: Columns | None = None
    """Column of the town on the left."""
    town_right: Columns | None = None
    """The same, on the right."""
    postcode_left: str | None = None
    """Column of the postcode on the left."""
    postcode_right: str | None = None
    """The same, on the right."""


class Objective(Section):
    balance_weight: Share = 0.7
    """The paper's lambda, in J."""
    balance: Amount = 1.0
    """Planner objective: weight of squared misfit."""
    compactness: Amount = 1.0
    """Planner objective: weight of compactness."""
    moved: Amount = 0.5
    """Planner objective: weight of the share of students moved."""
    travel: Amount = 0.2
    """Planner objective: weight of mean travel to school."""
    diversity: Amount = 0.0
    """Planner objective: weight of the groups' mean dissimilarity index."""


class Rules(Section):
    utilisation: Band | None = None
    """The band for every school. Unset: `[0.8, 1.2]`, or none under the paper's objective."""
    school_utilisation: dict[str, Band] = {}
    """Bands of single schools, by id."""
    max_moved: Share | None = None
    """Largest share of students moved; 1 lifts the cap. Unset: 0.10, or none under the paper's objective."""
    locked: dict[str, list[Id]] = {}
    """By school: units that must attend it."""
    barred: dict[str, list[Id]] = {}
    """By school: units that may not attend it."""
    together: list[list[Id]] = []
    """Lists of units that share a school."""
    barriers: list[tuple[Id, Id]] = []
    """Pairs of units whose border no zone may use to stay in one piece."""
    barrier_lines: Source | None = None
    """A layer of lines, such as rivers and freeways, that are barriers between the units on either side."""
    bridges: list[tuple[Id, Id]] = []
    """Pairs of units that count as neighbours."""
    walk_m: Positive | None = None
    """A unit this near a school attends a school this near: on foot, if there are streets."""
    max_distance_m: Positive | None = None
    """Longest distance from a unit with students to its school: by road if `travel` or `[streets]` gives that."""
    max_travel: Positive | None = None
    """Longest trip from a unit with students to its school, in the `measure` of `travel`, or else in seconds."""
    max_trip_growth: Annotated[Amount, AfterValidator(_check_growth)] | None = None
    """The share by which a unit's trip may grow, such as 0.5 for half. It does not bind where a school closes."""
    group_share: dict[str, Annotated[tuple[float, float], AfterValidator(_check_shares)]] = {}
    """By demographic group: the band for its share of each zone's students, such as `[0.1, 0.45]`."""
    keep_walkers: bool = True
    """A unit in the walk zone of today's school attends a school in whose walk zone it lies."""
    mix_spans: bool = False
    """Whether units may move between schools of different grade spans."""
    forecast_years: list[Id] | None = None
    """The forecast years in which the band must hold, as it must this year. Unset: all."""
    stay_years: Annotated[int, Field(ge=0)] = 0
    """Units that changed school in this many past years stay put."""
    detached: Literal["repair", "keep"] | None = None
    """What becomes of the detached pieces of today's zones. Unset: each may stay, or join a neighbour."""
    small_feeds: Literal["avoid", "no_new", "none"] = "avoid"
    """Small feeds are only avoided; or none may be added to today's; or there may be none at all."""
    small_feed_share: Share = 0.15
    """A feed under this share is small."""
    feed_share_of: Literal["sending", "receiving"] = "sending"
    """Whose share that is: of the lower school's students, or of all that the upper school receives."""


class GroupShare(Source):
    share: str
    """Column of the group's share: in `file`, or else beside the level's counts."""
    id: str | None = None
    """In `file`: the column of unit ids. Unset: polygons go by overlap, and a table by `[units] id`."""
    out_of: Literal[1, 100] | None = None
    """Whether the shares are fractions or per cent. Unset: per cent if any is over 1."""


class Level(Section):
    students: str | None = None
    """Column of students. Unset: `students_L`."""
    by_grade: dict[str, Columns] = {}
    """By grade: its column of students, or a list of those that add up to it. The level's students are their sum."""
    counts: Counts | None = None
    """A table of this level's counts. Wins over `[counts]` and the units file."""
    school: str | None = None
    """Column of today's plan. Unset: `school_L` if there is one."""
    zones: Zones | None = None
    """Today's plan as a file: zone polygons, or a table of units and schools."""
    proposals: list[str] = []
    """Columns that hold proposed plans."""
    proposal_files: dict[str, Zones] = {}
    """By name: a proposal in a file, where it is not in `plans/` or needs its column named."""
    capacities: dict[str, Positive] = {}
    """By school of several levels: the seats that this level has of it."""
    forecasts: dict[str, str] = {}
    """By future year: its column of students."""
    unit_forecasts: Counts | None = None
    """A table with a row for each unit and future year."""
    school_forecasts: SchoolForecasts | None = None
    """A table of each school's future students, with a column or a row for each year."""
    travel: Travel | None = None
    """A table of times or distances from units to schools, used in place of straight lines."""
    walk_zones: Zones | None = None
    """Each school's walk zone, as polygons."""
    groups: dict[str, str | GroupShare] = {}
    """By demographic group: its column of students, or `{ share = "COLUMN" }`."""
    names: list[Id] = []
    """Further names for this level in the schools file."""
    grades: list[Id] = []
    """Grades of this level, for `[students]` and for rows by grade. Unset: K-5, 6-8 and 9-12 for es, ms and hs."""
    rules: Rules = Rules()
    """Keys that override `[rules]` for this level."""


class Opening(Section):
    school: Id
    """The new school's id."""
    capacity: Positive
    """Its seats."""
    unit: Id | None = None
    """The unit where it stands. With no site at all, one is suggested by K-medoids."""
    longitude: float | None = None
    """Its site, in degrees."""
    latitude: float | None = None
    """Its site, in degrees."""


class Scenario(Section):
    level: str
    """The level that it changes."""
    open: list[Opening] = []
    """Schools to open."""
    close: list[Id] = []
    """Schools to close."""
    capacity: dict[str, Positive] = {}
    """New capacities, by school."""
    students: str | None = None
    """Column of projected counts to use."""
    scale: Annotated[Positive, AfterValidator(_check_scale)] = 1.0
    """Multiplies every year's counts, transfers and groups included: 1.05 for 5% more."""
    transfers: dict[str, Id] = {}
    """By school: the school that hosts its transfers in instead; or `"home"`, for the schools of their own zones."""
    max_moved: Share | None = None
    """The cap in this scenario. Unset: as in `[rules]`."""
    plan: Zones | None = None
    """Its plan, as a file, which is then audited. Unset: one is drawn, and not audited."""


class Closures(Section):
    level: str | None = None
    """The level whose schools may close. Unset: the district's only one."""
    close: Annotated[list[Annotated[int, Field(ge=1)]], BeforeValidator(as_list)] = []
    """How many to close: one number, or several. Unset: each that the seats allow, with a quicker search."""
    among: list[Id] = []
    """The only schools that may close. Unset: all."""
    keep: list[Id] = []
    """Schools that stay open."""
    transfers: dict[str, Id] | Literal["home"] = {}
    """Where a school's transfers in go if it closes, as in a scenario; or `"home"` for all. Unset: with its zone."""


class StatedPrices(Section):
    school_changed: Amount | None = None
    """For each school changed, in students moved. For each price that is unset, see docs/method-search.md."""
    feed: Amount | None = None
    """For each feed, with the level below or above."""
    small_feed: Amount | None = None
    """On top of that, for a small one."""
    flow: Amount | None = None
    """For each flow."""
    small_flow: Amount | None = None
    """On top of that, for a small one."""
    swap: Amount | None = None
    """For two schools that send each other students."""
    unit_moved: Amount | None = None
    """For each unit moved."""
    empty_unit: Amount | None = None
    """On top of that, for one with no students."""
    compactness_point: Amount | None = None
    """For each point of compactness that a changed zone loses."""
    compactness_loss: Amount | None = None
    """Times the square of the share of its compactness that it loses."""
    travel_growth: Amount | None = None
    """Times the square of the share by which its mean travel grows."""
    longer_trip: Amount | None = None
    """For each student moved, and each radius of a mean zone by which their trip grows."""


class Recommend(Section):
    goal: str | dict[str, str] | None = None
    """`moves`, `travel`, `feeders`, `detached` or `segregation:GROUP`; or one by level. Unset: the least change."""
    prices: StatedPrices = StatedPrices()


class PhaseIn(Section):
    stay: list[Id] = []
    """Children in these grades in the plan's first year may finish where they are. List every level's here."""
    take_up: Share = 1.0
    """The share of them who do."""
    first_year: Id | dict[str, Id] | None = None
    """The plan's first year, such as `"2027-28"`, or one by level: `{ es = "2027-28" }`. Unset: that of the folder."""


class Costs(Section):
    bus_rider: Amount | None = None
    """What one bus rider costs in a year."""
    bus_beyond_m: Positive | dict[str, Positive] | None = None
    """Those who live farther from their school ride; or one by level. Unset: walk zones, or else `[rules] walk_m`."""


class Packet(Section):
    lead: dict[str, str] = {}
    """By level: the plan that the packet puts to the board. Unset: the best closure, or else the recommended plan."""
    words: str | list[str] = []
    """Further languages for it: `"es"`, or a file from `rezone words packet` in the district's folder; or a list."""

    @property
    def languages(self) -> list[str]:
        return [self.words] if isinstance(self.words, str) else self.words


class Run(Section):
    effort: Positive = 1.0
    """Scales the steps of every search, chain and audit."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The seed that all others derive from."""
    engine: Literal["gerrychain", "compiled"] | None = None
    """What runs BAA, BCAA and AIO. Unset: GerryChain runs the first chain of each, and the rest are compiled."""
    chains: Annotated[int, Field(ge=1)] = 3
    """Chains of each of these three."""
    trials: Annotated[int, Field(ge=1)] = 2
    """Runs of SPATIAL*, of which the best is kept."""


class Audit(Section):
    measures: list[str] = []
    """What the examples in `audit_alternatives` must also beat a plan on."""
    drawn_percentiles: bool = False
    """Whether `rezone run` draws every audited plan's percentiles in full. It can take minutes a plan."""


class Show(Section):
    distance: Literal["metres", "miles"] = "metres"
    """How distances are written in reports and messages. Tables and JSON are not changed."""


class Layer(Source):
    label: str | None = None
    """Column of the names to write on the map."""


class Edit(Section):
    layers: dict[str, Layer] = {}
    """By name: the layers that `rezone edit` can draw over its map."""


class Report(Section):
    suppress_below: Amount = 10
    """Counts of a demographic group under this are hidden."""
    schedule: str = "0 6 * * 1"
    """When the daemon rebuilds the reports, as a cron line in UTC."""


class Settings(Section):
    name: str = ""
    """The district's name. Unset: the folder's."""
    input: Input = Input()
    units: Units = Units()
    geometry: Geometry = Geometry()
    schools: Schools = Schools()
    counts: Counts = Counts()
    students: Students = Students()
    streets: Streets | None = None
    addresses: Addresses | None = None
    levels: dict[str, Level] = {}
    objective: Objective = Objective()
    rules: Rules = Rules()
    recommend: Recommend = Recommend()
    scenarios: dict[str, Scenario] = {}
    closures: Closures = Closures()
    phase_in: PhaseIn = PhaseIn()
    costs: Costs = Costs()
    packet: Packet = Packet()
    run: Run = Run()
    audit: Audit = Audit()
    show: Show = Show()
    edit: Edit = Edit()
    report: Report = Report()


class SomeSettings(Settings):
    """Only the sections that were given. To read another is an error, where `Settings` would give its defaults."""

    def model_post_init(self, _: object) -> None:
        for section in set(Settings.model_fields) - self.model_fields_set:
            del vars(self)[section]

    def __getattr__(self, name: str) -> object:
        if name in Settings.model_fields:
            raise LookupError(f"[{name}] is read, but is not among the settings that this step declares")
        raise AttributeError(name)
