"""A result's claims as strict JSON, tied to the instance by a fingerprint."""

from __future__ import annotations

import hashlib
import json
import math
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import asdict
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from bdmst_models.errors import InputError
from bdmst_models.problem.instance import Instance
from bdmst_models.problem.problem import Problem
from bdmst_models.problem.tree import Tree

if TYPE_CHECKING:
    from ..result import Result

SCHEMA = 1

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


def claims_of(result: Result) -> dict[str, Any]:
    """The object that `solve --json` prints."""
    problem, tree, instance = result.problem, result.tree, result.problem.instance
    labels = json_labels(instance)
    pairs = [] if tree is None else sorted(np.sort(tree.pairs).tolist())
    claims = {
        "schema": SCHEMA,
        "status": result.status,
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "dual_bound": result.dual_bound,
        "gap": result.gap,
        "basis": result.basis,
        "diameter": None if tree is None else tree.diameter,
        "seconds": result.seconds,
        "iterations": result.history[-1].iteration if result.history else 0,
        "stop_reason": result.stop_reason,
        "message": result.message,
        "smallest_feasible": result.smallest_feasible,
        "instance": {"name": instance.name, "nodes": instance.n},
        "fingerprint": fingerprint(instance),
        "problem": {"root": labels[problem.root], "hops": problem.limit}
        if problem.centre == "root"
        else {"diameter": problem.limit},
        "settings": asdict(result.settings),
        "edges": [[labels[u], labels[v]] for u, v in pairs],
    }
    plain = strict(claims)
    return {**plain, "digest": digest(plain)}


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
    if claims["fingerprint"] != fingerprint(instance):
        return "the result is for another instance: the nodes, their order or the costs differ"
    if claims.get("digest") != digest(claims):
        return "the result was changed after it was written: its digest does not match"
    return None


def fingerprint(instance: Instance) -> str:
    """SHA-256 of the labels, in order, and of every cost."""
    state = hashlib.sha256(json.dumps(json_labels(instance)).encode())
    for u, row in enumerate(instance.costs):
        state.update((row[:u] + 0.0).astype("<f8").tobytes())  # adding 0 turns -0 into 0
    return state.hexdigest()


def digest(claims: Mapping[str, Any]) -> str:
    """SHA-256 of the claims. It shows that a file was edited; it is no signature."""
    return hashlib.sha256(_canonical({key: claims[key] for key in CLAIMS}).encode()).hexdigest()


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

    return json.dumps(json.loads(json.dumps(value), parse_float=number), sort_keys=True)
