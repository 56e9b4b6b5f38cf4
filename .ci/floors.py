"""Print the requirements of the product and its extras, each pinned to the floor it states."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["cluster"], *extras["xlsx"]):
    if not (floor := re.match(r"([\w-]+)>=([\d.]+)", requirement)):
        raise SystemExit(f"{requirement} states no floor")
    print(f"{floor[1]}=={floor[2]}")
