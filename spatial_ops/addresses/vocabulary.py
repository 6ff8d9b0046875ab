"""The words of an address, and their short forms. The US ones are those of the Postal Service's Publication 28."""


def _by_spelling(groups: str) -> dict[str, str]:
    """Each group begins with the word that the rest stand for."""
    return {spelling: group.split()[0] for group in groups.split(",") for spelling in group.split()}


DIRECTIONS = _by_spelling("north n, south s, east e, west w, northeast ne, northwest nw, southeast se, southwest sw")
# Saint and doctor share their short forms with two types, and so count as the same words.
COMMON_TYPES = _by_spelling("""
    street st str strt saint, avenue ave av aven avn avnue avenida, road rd, drive dr drv driv doctor doutor,
    lane ln, court ct crt, place pl, circle cir circ crcl, terrace ter terr tce, trail trl tr, way wy, pike, close,
    boulevard blvd boul bvd, highway hwy hiway, parkway pkwy pky pkway, loop lp, alley aly, crescent cres,
    square sq, turnpike tpke
""")
TYPES = COMMON_TYPES | _by_spelling("""
    annex anx, arcade arc, bayou byu, beach bch, bend bnd, bluff blf, bluffs blfs, bottom btm, branch br, bridge brg,
    brook brk, brooks brks, burg bg, bypass byp, camp cp, canyon cyn, cape cpe, causeway cswy, center ctr cntr centre,
    centers ctrs, circles cirs, cliff clf, cliffs clfs, club clb, common cmn, commons cmns, corner cor, corners cors,
    course crse, courts cts, cove cv, coves cvs, creek crk, crest crst, crossing xing, crossroad xrd, crossroads xrds,
    curve curv, dale dl, dam dm, divide dv, drives drs, estate est, estates ests, expressway expy expwy, extension ext,
    fall, falls fls, ferry fry, field fld, fields flds, flat flt, flats flts, ford frd, fords frds, forest frst,
    forge frg, fork frk, forks frks, fort ft, freeway fwy, garden gdn, gardens gdns, gateway gtwy, glen gln, glens glns,
    green grn, greens grns, grove grv, groves grvs, harbor hbr harbour, haven hvn, heights hts, hill hl, hills hls,
    hollow holw, inlet inlt, island is, islands iss, isle, junction jct, key ky, keys kys, knoll knl, knolls knls,
    lake lk, lakes lks, land, landing lndg, light lgt, lights lgts, loaf lf, lock lck, locks lcks, lodge ldg, mall,
    manor mnr, manors mnrs, meadow mdw, meadows mdws, mews, mill ml, mills mls, mission msn, motorway mtwy, mount mt,
    mountain mtn, mountains mtns, neck nck, orchard orch, oval, overpass opas, park prk, pass, passage psge, path,
    pine pne, pines pnes, plain pln, plains plns, plaza plz, point pt, points pts, port prt, prairie pr, radial radl,
    ramp, ranch rnch, rapid rpd, rapids rpds, rest rst, ridge rdg, ridges rdgs, river riv, roads rds, route rte rt, row,
    rue, run, shoal shl, shoals shls, shore shr, shores shrs, skyway skwy, spring spg, springs spgs, spur, station sta,
    stream strm, summit smt, throughway trwy, trace trce, track trak, trafficway trfy, trailer trlr, tunnel tunl,
    underpass upas, union un, valley vly, viaduct via, view vw, views vws, village vlg, ville vl, vista vis, walk, wall,
    well wl, wells wls, rua r, calle, camino, travessa tv, estrada estr
""")
OTHER_WORDS = _by_spelling(
    "county co cty cnty, township twp, sainte ste, junior jr, general gen, professor prof, coronel cel"
)
ROUTES = {"cr": "county road", "sr": "state road", "sh": "state highway", "ih": "interstate", "i": "interstate"}
_ORDINALS = """
    first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth fourteenth fifteenth
    sixteenth seventeenth eighteenth nineteenth
"""
_TENS = ("twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety")
TENS = {word: 10 * number for number, word in enumerate(_TENS, 2)}
ORDINALS = {word: number for number, word in enumerate(_ORDINALS.split(), 1)}
ORDINALS |= {f"{word[:-1]}ieth": number for word, number in TENS.items()}
_STATES = """
    al alabama, ak alaska, az arizona, ar arkansas, ca california, co colorado, ct connecticut, de delaware,
    dc district of columbia, fl florida, ga georgia, hi hawaii, id idaho, il illinois, in indiana, ia iowa, ks kansas,
    ky kentucky, la louisiana, me maine, md maryland, ma massachusetts, mi michigan, mn minnesota, ms mississippi,
    mo missouri, mt montana, ne nebraska, nv nevada, nh new hampshire, nj new jersey, nm new mexico, ny new york,
    nc north carolina, nd north dakota, oh ohio, ok oklahoma, or oregon, pa pennsylvania, pr puerto rico,
    ri rhode island, sc south carolina, sd south dakota, tn tennessee, tx texas, ut utah, vt vermont, va virginia,
    wa washington, wv west virginia, wi wisconsin, wy wyoming, ab alberta, bc british columbia, mb manitoba,
    nb new brunswick, nl newfoundland and labrador, ns nova scotia, on ontario, pe prince edward island, qc quebec,
    sk saskatchewan
"""
STATES = {group.split()[0]: " ".join(group.split()[1:]) for group in _STATES.split(",")}
COUNTRIES = ("united states of america", "united states", "usa", "us", "canada")
_FLAT_WORDS = r"""
    apartment|apartamento|apto|apt|ap|unit|flat|suite|ste|lot|space|spc|trailer|trlr|building|bldg|floor|fl(?!\W*\d{5})
    |room|rm|slip
"""
# Python and the page's script read this alike. Its groups are the kind, if it is named, and the flat's own number.
FLAT = rf"(?:\b({''.join(_FLAT_WORDS.split())})(?![a-z])\.?\s*#?|#)\s*((?:[a-z]{{1,2}}-?)?\d[\w-]*|[a-z])(?![\w'’])"
KINDS_OF_FLAT = {"building": "building", "bldg": "building", "floor": "floor", "fl": "floor"}  # The rest are alike.
PARTS_OF_A_HOUSE = ("basement", "bsmt", "rear", "front", "frnt", "upper", "uppr", "lower", "lowr", "penthouse", "ph")


def for_the_page() -> dict[str, object]:
    def grouped(by_spelling: dict[str, str]) -> list[str]:
        words = dict.fromkeys(by_spelling.values())
        return [" ".join(spelling for spelling in by_spelling if by_spelling[spelling] == word) for word in words]

    tables = {"directions": DIRECTIONS, "types": TYPES, "others": OTHER_WORDS}
    numbers = {"routes": ROUTES, "ordinals": ORDINALS, "tens": TENS}
    places = {"states": STATES, "countries": COUNTRIES}
    flats = {"flat": FLAT, "kindsOfFlat": KINDS_OF_FLAT, "partsOfAHouse": PARTS_OF_A_HOUSE}
    return {name: grouped(table) for name, table in tables.items()} | numbers | places | flats
