"""Maps, charts, the report and QGIS styles, in one set of colours."""
