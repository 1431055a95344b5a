"""Maps: OpenStreetMap extracts, layers of a GIS, and lists of points."""
