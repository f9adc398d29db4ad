"""The kinds of file that results are written to."""

TABLES = (".csv", ".xlsx")
FIGURES = (".png", ".pdf", ".svg")
EVERYTHING = (".gpkg", *TABLES, *FIGURES)
PAGES = (".html", ".htm")
