"""Road centre lines in NENA's data model for 911. Its classes are the census's, so Primary is a freeway."""

from spatial_ops.streets.schemas.schema import StreetSchema

_CLASSES = {
    "primary": "motorway",
    "secondary": "primary",
    "local": "residential",
    "ramp": "motorway_link",
    "service drive": "service",
    "vehicular trail": "track",
    "walkway": "footway",
    "walkway/pedestrian trail": "footway",
    "stairway": "steps",
    "alley": "service",
    "private": "private",
    "parking lot": "service",
    "trail": "path",
    "bike path or trail": "cycleway",
    "bridle path": "bridleway",
    "other": "residential",
}
NENA = StreetSchema(
    "NENA",
    ("nguid rclnguid discrpagid stpostyp",),
    {"class": "roadclass", "speed": "speedlimit", "one_way": "oneway"},
    lambda text: _CLASSES.get(text.casefold()),
    ways={"ft": 1, "tf": -1, "b": 0},
)
CLASSES_ALONE = NENA._replace(title="NENA, by its classes alone", signature=(), is_certain=False)
