"""The formats and the headers that `read` can be told to use."""

TRIANGLES = ("lower", "upper", "lower-diag", "upper-diag")

#: Rows of cells, below a header of counts or none.
TABLES = (
    "csv",
    "edges",
    "points",
    "latlon",
    "matrix",
    *TRIANGLES,
    "santos",
    "estein",
    "capmst",
    "steiner",
    "xlsx",
)

FORMATS = (
    *TABLES,
    "tsplib",
    "steinlib",
    "minizinc",
    "dimacs",
    "pajek",
    "matrix-market",
    "graphml",
    "gml",
    "node-link",
    "geojson",
)

#: What the numbers above the rows can be: n nodes, m edges and the diameter bound D.
HEADERS = ("none", "m", "n", "n,n", "n,m", "n,D", "n,m,D")
