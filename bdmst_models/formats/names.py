"""The formats that `read` can be told to use."""

FORMATS = (
    "csv",
    "edges",
    "points",
    "latlon",
    "matrix",
    "santos",
    "estein",
    "capmst",
    "tsplib",
    "steinlib",
    "minizinc",
    "graphml",
    "gml",
)
