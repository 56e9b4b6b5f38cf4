"""A result's claims as strict JSON, tied to the instance by a fingerprint."""

from __future__ import annotations

import hashlib
import json
import math
from collections import Counter
from collections.abc import Hashable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from bdmst_models.arrays import Floats
from bdmst_models.errors import InputError
from bdmst_models.problem.instance import Instance
from bdmst_models.problem.network import Network
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.tree import Tree

SCHEMA = 1  #: of every JSON object but a result
RESULT_SCHEMA = 2

_NUMBER = (int, float, type(None))
#: The keys that the digest covers, with their types.
CLAIMS: dict[str, tuple[type, ...]] = {
    "status": (str,),
    "cost": _NUMBER,
    "lower_bound": _NUMBER,
    "dual_bound": _NUMBER,
    "gap": _NUMBER,
    "basis": (str, type(None)),
    "diameter": (int, type(None)),
    "smallest_feasible": (int, type(None)),
    "problem": (dict,),
    "fingerprint": (str,),
    "edges": (list,),
}
#: The digest covers these too. Schema 1 lacks them.
LATER_CLAIMS: dict[str, tuple[type, ...]] = {"tolerance": _NUMBER, "proof_dropped": (bool,)}


def problem_of(claims: Mapping[str, Any], instance: Instance) -> Problem:
    """The problem that the claims are about."""
    limits = claims["problem"]
    if set(limits) == {"root", "hops"}:
        (root,) = _labels_meant([limits["root"]], instance)
        return Problem.of(instance, root=root, hops=limits["hops"])
    if set(limits) != {"diameter"} or limits["diameter"] is None:
        raise InputError("the result's problem needs a diameter, or a root and hops")
    return Problem.of(instance, limits["diameter"])


def tree_of(claims: Mapping[str, Any], instance: Instance) -> Tree:
    """The claimed tree. Raises `InputError` unless it spans the instance."""
    if not all(isinstance(edge, list) and len(edge) == 2 for edge in claims["edges"]):
        raise InputError("each edge must be a pair of labels")
    ends = _labels_meant([end for edge in claims["edges"] for end in edge], instance)
    return Tree.from_edges(instance, zip(ends[::2], ends[1::2], strict=True))


def mismatch(claims: Mapping[str, Any], instance: Instance) -> str | None:
    """Why these are not the claims that a run on this instance made, or None if they are."""
    if claims["fingerprint"] != fingerprint(instance, claims["schema"]):
        return "the result is for another instance: the nodes, their order or the costs differ"
    if claims.get("digest") != digest(claims):
        return "the result was changed after it was written: its digest does not match"
    return None


def fingerprint(instance: Instance, schema: int = RESULT_SCHEMA) -> str:
    """SHA-256 of the labels, in order, and of every cost, however the instance is held.

    Schema 1 hashes all pairs of nodes even if few of them are edges.
    """
    network, state = instance.network, hashlib.sha256(json.dumps(json_labels(instance)).encode())
    if schema == 1 or network.complete:
        for v in range(instance.n):
            state.update(_bytes(full_row(network, v)[:v]))
    else:
        state.update(b"edges" + _bytes(np.column_stack(network.edges())))
    return state.hexdigest()


def digest(claims: Mapping[str, Any]) -> str:
    """SHA-256 of the claims. It shows that a file was edited; it is no signature."""
    covered = {key: claims[key] for key in CLAIMS | LATER_CLAIMS if key in claims}
    return hashlib.sha256(_canonical(covered).encode()).hexdigest()


def tolerance_of(cost: float, bound: float) -> float:
    """By how much a tree that is called optimal on this bound may exceed the optimum.

    From 2^53 on, trees whose integer costs differ may have the same rounded cost.
    """
    return max(cost - bound, math.ulp(cost) if abs(cost) >= 2**53 else 0.0)


def strict(value: Any) -> Any:
    """Plain Python values for strict JSON: NaN and infinity become None."""
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_labels(instance: Instance) -> list[Any]:
    """A distinct JSON value for each label. Labels that would look alike get their index too."""
    labels = [_json_label(label) for label in instance.labels]
    while True:
        texts = [_canonical(label) for label in labels]
        counts = Counter(texts)
        if len(counts) == len(labels):
            return labels
        labels = [f"{x}#{i}" if counts[texts[i]] > 1 else x for i, x in enumerate(labels)]


def full_row(network: Network, v: int) -> Floats:
    """The cost from v to each of the n nodes."""
    other, cost = network.row(v)
    if len(cost) == network.n:
        return cost
    row = np.full(network.n, np.inf)
    row[other] = cost
    return row


def _bytes(numbers: Any) -> bytes:
    return bytes((numbers + 0.0).astype("<f8").tobytes())  # adding 0 turns -0 into 0


def _json_label(label: object) -> Any:
    if label is None or isinstance(label, bool):
        return label
    if isinstance(label, Integral):
        return int(label)
    if isinstance(label, Real) and math.isfinite(label) and float(label) == label:
        return float(label)
    if isinstance(label, tuple):
        return [_json_label(part) for part in label]
    if isinstance(label, frozenset):
        return sorted(map(_json_label, label), key=_canonical)
    text = str(label)  # a default repr holds an address, which the next process would not share
    return type(label).__name__ if text == object.__repr__(label) else text


def _labels_meant(values: list[Any], instance: Instance) -> list[Hashable]:
    labels = dict(zip(map(_canonical, json_labels(instance)), instance.labels, strict=True))
    try:
        return [labels[_canonical(value)] for value in values]
    except KeyError as error:
        raise InputError(f"the instance has no node {error.args[0]}") from None


def _canonical(value: Any) -> str:
    """JSON text that is the same after a tool has sorted the keys or written 3.0 as 3."""

    def number(text: str) -> float | int:
        return int(float(text)) if float(text).is_integer() else float(text)

    if type(value) in (int, str):  # as most labels are
        return json.dumps(value)
    return json.dumps(json.loads(json.dumps(value), parse_float=number), sort_keys=True)
