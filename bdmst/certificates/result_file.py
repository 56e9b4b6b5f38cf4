"""Saved results: the claims, with the versions, history and certificate behind them."""

from __future__ import annotations

import base64
import json
import math
import os
import platform
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import fields
from importlib import metadata
from typing import Any, get_args

import numpy as np

from bdmst_models.errors import InputError
from bdmst_models.formats.output import atomic_write
from bdmst_models.problem.certificate import Certificate, DualSolution
from bdmst_models.problem.cuts import CutPool, Family
from bdmst_models.problem.instance import Instance
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.run import Basis, Progress

from ..result import Result
from ..settings import Settings
from .claims import CLAIMS, SCHEMA, mismatch, problem_of, strict, tree_of

MAX_BYTES = 2**30  #: of a file
MAX_LEVELS = 10**9  #: cuts times nodes, over all pools of a certificate


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write one JSON object, a key to a line, with the bulky keys last."""
    record = {
        **result.to_dict(),
        "versions": _versions(),
        "history": {
            name: strict([row[i] for row in result.history])
            for i, name in enumerate(Progress._fields)
        },
        "certificate": result.certificate and _pack_certificate(result.certificate),
    }
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in record.items())
    atomic_write(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load(path: str | os.PathLike[str], instance: Instance) -> Result:
    """The saved result, if it is for this instance and was not edited."""
    record = read_record(path)
    with reading(path):
        if fault := mismatch(record, instance):
            raise InputError(fault)
        problem = problem_of(record, instance)
        known = {field.name for field in fields(Settings)}
        return Result(
            problem,
            Settings(**{key: value for key, value in record["settings"].items() if key in known}),
            record["status"],
            None if record["status"] == "infeasible" else tree_of(record, instance),
            record["lower_bound"],
            record["dual_bound"],
            record["basis"],
            float(record["seconds"]),
            str(record["stop_reason"]),
            _history(record["history"]) if "history" in record else [],
            certificate_of(record, problem),
            str(record["message"]),
            record["smallest_feasible"],
        )


def read_record(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's object, with every claim present and of the right type."""
    with reading(path):
        with open(path, "rb") as file:
            data = bytearray()
            while chunk := file.read(2**20):
                data += chunk
                if len(data) > MAX_BYTES:
                    raise InputError(f"a result file has at most {MAX_BYTES:,} bytes")
        record = json.loads(data)
        if not isinstance(record, dict) or not {"schema", "status"} <= set(record):
            raise InputError("this is not a result of bdmst solve")
        if record["schema"] != SCHEMA:
            raise InputError(f"this release reads schema {SCHEMA}, not {record['schema']!r:.20}")
        for key, types in CLAIMS.items():
            value = record[key]
            if type(value) not in types or (type(value) in (int, float) and not _finite(value)):
                raise InputError(f"the result's {key} cannot be {value!r:.40}")
        if record["status"] not in ("optimal", "feasible", "infeasible"):
            raise InputError(f"the status {record['status']!r:.40} is unknown")
        if record["basis"] not in (None, *get_args(Basis)):
            raise InputError(f"the basis {record['basis']!r:.40} is unknown")
        return record


def certificate_of(record: Mapping[str, Any], problem: Problem) -> Certificate | None:
    """The record's certificate, with every cut checked to be a valid one."""
    packed = record.get("certificate")
    if packed is None:
        return None
    parts = [*packed["eliminations"], packed["final"]]
    cuts = sum(len(part[pool]["multipliers"]) for part in parts for pool in ("cuts", "sets"))
    if cuts * problem.n > MAX_LEVELS:
        raise InputError(f"the certificate is too large: {cuts:,} cuts on {problem.n:,} nodes")
    if any(part["family"] not in get_args(Family) for part in parts):
        raise InputError("the certificate has an unknown family of cuts")
    *eliminations, final = (
        DualSolution(part["family"], _unpack(part["cuts"], problem), _unpack(part["sets"], problem))
        for part in parts
    )
    cutoff = math.inf if packed["cutoff"] is None else float(packed["cutoff"])
    return Certificate(tuple(eliminations), cutoff, final)


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever a damaged file causes into an `InputError` that names the file."""
    name = os.fspath(path)
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, name) from None
    except OSError as error:
        raise InputError(error.strerror or str(error), name) from None
    except json.JSONDecodeError as error:
        raise InputError(f"not a result in JSON: {error.msg}", name, error.lineno) from None
    except KeyError as error:
        raise InputError(f"the result lacks the key {error.args[0]!r}", name) from None
    except (AttributeError, OverflowError, RecursionError, TypeError, ValueError, zlib.error) as e:
        raise InputError(f"the result is damaged: {e!s:.100}", name) from None


def _finite(number: float) -> bool:
    return abs(number) < 2**1023


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in ("bdmst", "numpy", "numba", "scipy", "pyomo", "highspy"):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _history(columns: Mapping[str, list[Any]]) -> list[Progress]:
    nulls = {"lower_bound": -math.inf, "cost": math.inf, "dual_value": math.nan}
    filled = ([nulls[key] if x is None else x for x in columns[key]] for key in Progress._fields)
    return [Progress(*row) for row in zip(*filled, strict=True)]


def _pack_certificate(certificate: Certificate) -> dict[str, Any]:
    *eliminations, final = (
        {"family": solution.family, "cuts": _pack(solution.cuts), "sets": _pack(solution.sets)}
        for solution in (*certificate.eliminations, certificate.final)
    )
    return {"cutoff": strict(certificate.cutoff), "eliminations": eliminations, "final": final}


def _pack(pool: CutPool) -> dict[str, Any]:
    levels = zlib.compress(pool.levels.astype("<i2", copy=False).tobytes(), level=2)
    return {"multipliers": pool.multipliers.tolist(), "levels": base64.b64encode(levels).decode()}


def _unpack(packed: Mapping[str, Any], problem: Problem) -> CutPool:
    rows = len(packed["multipliers"])
    size, stream = 2 * rows * problem.n, zlib.decompressobj()
    data = stream.decompress(base64.b64decode(packed["levels"], validate=True), size + 1)
    if len(data) != size or not stream.eof:
        raise InputError(f"a pool does not hold the {rows} cuts that it has multipliers for")
    levels = np.frombuffer(data, dtype="<i2").reshape(rows, problem.n).copy()
    return CutPool.of(problem.depth, levels, packed["multipliers"])
