"""The page, the workbook and the GeoPackage."""
