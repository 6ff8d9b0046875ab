"""The measures that a trip may be in."""

METRES_IN = {"metres": 1.0, "kilometres": 1000.0, "miles": 1609.344}
SECONDS_IN = {"seconds": 1.0, "minutes": 60.0}
