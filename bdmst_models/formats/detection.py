"""The formats that a keyword gives away. Any other text is a table."""

from __future__ import annotations

import re

_COUNTS = r"[ \t]+\d+[ \t]+\d+[ \t]*$"
_KEYWORDS = {
    "matrix-market": r"%%?MatrixMarket\b",
    "graphml": r"<(\w+:)?graphml\b|<\?xml",
    "steinlib": r"33D32945|SECTION\s+(graph|comment)\b",
    "tsplib": r"(EDGE_WEIGHT_(TYPE|SECTION)|NODE_COORD_SECTION)\b|TYPE *: *A?TSP",
    "minizinc": r"(nbV|nbE|en|ws|adj|endnodes|diameter) *=.*[;\[]",
    "gml": r"graph\s*\[",
    "pajek": r"\*vertices[ \t]+\d",
    # Edges between names can look like a `p` line, so it needs a usual kind or a marked line.
    "dimacs": rf"p[ \t]+(edges?|col|sp|tw|tdp|td|ds|cep){_COUNTS}"
    rf"|p[ \t]+[a-z]\w*{_COUNTS}(?s:.*)^[ \t]*[aenv][ \t]+\d+[ \t]+\d",
}


def keyword_format(text: str) -> str | None:
    """The format of the text, or None for a table."""
    start = text[:100_000]
    if re.match(r'\s*(//.*\s*)?(\{\s*["}]|\[\s*["\[{])', start):
        geographic = re.search(r'"type"\s*:\s*"(Feature(Collection)?|MultiPoint)"', text)
        return "geojson" if geographic else "node-link"
    for format, keyword in _KEYWORDS.items():
        if re.search(rf"^[ \t]*(?:{keyword})", start, re.I | re.M):
            return format
    return None
