"""Print, as pip requirements, the lowest version that pyproject.toml declares of each library."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for_users = (extras[name] for name in extras if name not in ("dev", "bench"))
for requirement in [*project["dependencies"], *(item for extra in for_users for item in extra)]:
    if not (bound := re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)):
        raise SystemExit(f"pyproject.toml: {requirement} has no lower bound. Give it one.")
    print(f"{bound[1]}=={bound[2]}")
