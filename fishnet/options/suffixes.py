"""The kinds of file that results are written to."""

TABLES = (".csv", ".xlsx")
FIGURES = (".png", ".pdf", ".svg")
WAYPOINTS = (".gpx",)
EVERYTHING = (".gpkg", *TABLES, *FIGURES, *WAYPOINTS)
PAGES = (".html", ".htm")
