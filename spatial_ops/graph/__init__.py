"""Polygons, made into a dual graph."""
