"""From stream lines and points to a barrier tree: clean, join, orient, snap, cut, measure."""
