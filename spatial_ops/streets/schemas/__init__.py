"""The published schemas of street layers, and the words that other layers use."""

from spatial_ops.streets.schemas import census, nena, osm, overture

# The first whose signature a layer has is its schema.
SCHEMAS = (*osm.WITH_IDS, overture.OVERTURE, nena.NENA, census.TIGER, *osm.WITHOUT_IDS, nena.CLASSES_ALONE)
