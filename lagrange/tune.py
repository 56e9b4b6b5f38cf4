import os

V = {k: float(v) for k, v in (p.split("=") for p in os.environ.get("TUNE", "").split())}


def T(name, default):
    return V.get(name, default)
