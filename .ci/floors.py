"""Print requirements that pin what users install to the lower bounds in pyproject.toml, with the tests' own tools."""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for_users = [each for name in extras.keys() - {"test", "lint", "peers"} for each in extras[name]]
pinned = [each.replace(">=", "==") for each in project["dependencies"] + for_users]
tools = [each for each in extras["test"] if each.startswith(("pytest", "hypothesis", "openpyxl", "xlwt", "odfpy"))]
sys.stdout.write("\n".join([*pinned, *tools, "scikit-learn==1.6.*", ""]))
