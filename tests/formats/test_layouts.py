"""Random graphs under every header and in every body read back the same, or ask for an option."""

import io
import math
import random
import re
import shlex

import numpy as np
import pytest

from bdmst_models.errors import InputError
from bdmst_models.formats import read

HEADERS = ["", "{n}", "n = {n}", "{n} {D}", "{n} {m}", "{n} {m} {D}"]
SHAPES = {
    "matrix": lambda u, v: True,
    "lower": lambda u, v: v < u,
    "upper": lambda u, v: v > u,
    "lower-diag": lambda u, v: v <= u,
    "upper-diag": lambda u, v: v >= u,
}
BODIES = ["points", "numbered points", "edges", "edges and delays", *SHAPES]


def draw_body(body, rng):
    """The rows of a random graph, and its costs."""
    n, decimals = rng.randint(3, 9), rng.choice([0, 2])
    costs = np.full((n, n), np.inf)

    def number():
        return round(rng.uniform(1, 60), decimals) if decimals else rng.randint(1, 60)

    if body.endswith("points"):
        points = [(number(), number()) for _ in range(n)]
        for u, v in zip(*np.triu_indices(n, 1), strict=True):
            costs[u, v] = costs[v, u] = math.dist(points[u], points[v])
        return [[k + 1, *p] if body != "points" else p for k, p in enumerate(points)], costs
    share, first = rng.random() if body.startswith("edges") else 1, rng.randint(0, 1)
    pairs = {(rng.randrange(v), v) for v in range(1, n)}
    pairs |= {(u, v) for v in range(n) for u in range(v) if rng.random() <= share}
    given = {pair: number() for pair in sorted(pairs)}
    for (u, v), cost in given.items():
        costs[u, v] = costs[v, u] = cost
    if body.startswith("edges"):
        delays = body != "edges"
        rows = [[u + first, v + first, c, *[number()] * delays] for (u, v), c in given.items()]
        if rng.random() < 0.5:
            rows = [[*rng.sample(row[:2], 2), *row[2:]] for row in rng.sample(rows, len(rows))]
        return rows, costs
    diagonal = rng.choice([0, 0, 1000])
    rows = [
        [given.get((min(u, v), max(u, v)), diagonal) for v in range(n) if SHAPES[body](u, v)]
        for u in range(n)
    ]
    width, wrapping = rng.randint(5, 8), rng.choice(["none", "none", "each row", "all"])
    rows = [sum(rows, [])] if wrapping == "all" and n > 3 else rows
    if wrapping != "none":
        rows = [row[k : k + width] for row in rows for k in range(0, len(row), width)]
    return [row for row in rows if row], costs


def draw_file(header, body, count, rng):
    """The text of `count` instances (0: one, not counted), and the last one's costs and D."""
    gaps = rng.choice([[" "], ["\t"], ["   "], [" ", "  ", "\t", " \t"], [","], [";"]])
    margin = rng.choice(["", " "]) if gaps[0].isspace() else ""
    lines = [str(count)] * bool(count)
    for _ in range(count or 1):
        rows, costs = draw_body(body, rng)
        n, diameter = len(costs), rng.randint(2, len(costs) - 1)
        counts = header.format(n=n, m=np.isfinite(costs).sum() // 2, D=diameter)
        rows = [[counts] if "=" in counts else counts.split(), *rows][not header :]
        lines += [
            margin + "".join(rng.choice(gaps) + str(c) for c in row).lstrip(" \t,;") for row in rows
        ]
    end = rng.choice(["\n", "\r\n", "\r", " \n"])
    return end.join(lines) + rng.choice(["", end]), costs, diameter if "D" in header else None


def offered(error):
    """The keywords for each set of options that a message offers."""
    for advice in re.findall(r"\((--format [^)]*)\)", str(error)):
        options = {}
        for name, *value in map(shlex.split, advice.split("--")[1:]):
            options[name.replace("-", "_")] = value[0] if value else True
        yield options


def readings(text, **options):
    """The instance in the text; or, if it is refused, what each piece of advice leads to."""
    try:
        return [read(io.StringIO(text, newline=""), **options)]
    except InputError as error:
        found = []
        for advice in offered(error):
            try:
                found.append(read(io.StringIO(text, newline=""), **options | advice))
            except InputError:
                continue
        return found


def is_counted_by_chance(text):
    """Whether a first point or edge happens to count the rows below it, as a header would."""
    first, *rest = (re.split(r"[\s,;]+", line.strip()) for line in text.strip().splitlines())
    return str(len(rest)) == first[0 if len(first) == 2 else 1]


def holds(header, body, count, rng):
    text, costs, diameter = draw_file(header, body, count, rng)
    if not header and body not in SHAPES and is_counted_by_chance(text):
        return None
    options = {"weight": 3} if "delays" in body else {"format": None}
    for instance in readings(text, index=count or None, **options):
        same = instance.n == len(costs) and np.allclose(instance.costs, costs, rtol=1e-14)
        vacuous = {instance.diameter or math.inf, diameter or math.inf} - {*range(instance.n - 1)}
        if same and (instance.diameter == diameter or len(vacuous) == 2):
            return None
    return text


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("header", HEADERS)
def test_every_header_with_every_body(header, body):
    rng = random.Random(header + body)
    for _ in range(20):
        assert holds(header, body, 0, rng) is None


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("header", ["{n}", "{n} {D}", "{n} {m} {D}"])
def test_counted_instances(header, body):
    rng = random.Random(header + body)
    for count in (1, 2, 3, 4):
        assert holds(header, body, count, rng) is None


@pytest.mark.parametrize(
    "header, body",
    [("{n}", "points"), ("{n} {m}", "edges"), ("{n}", "matrix"), ("{n} {D}", "lower-diag")],
)
def test_a_counted_file_that_lost_rows_is_refused(header, body):
    rng = random.Random(header + body)
    for _ in range(10):
        lines = draw_file(header, body, 0, rng)[0].splitlines()
        for kept in range(1, len(lines)):
            with pytest.raises(InputError):
                read(io.StringIO("\n".join(lines[:kept])))
