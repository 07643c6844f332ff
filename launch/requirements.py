"""Print groups of requirements from ./pyproject.toml: dependencies, build, or an extra's name.

Installing these apart from the project lets the slow step be kept while the sources change.
"""

import sys
import tomllib
from pathlib import Path

settings = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))
groups = {
    "build": settings["build-system"]["requires"],
    "dependencies": settings["project"]["dependencies"],
    **settings["project"]["optional-dependencies"],
}
print(*(line for name in sys.argv[1:] for line in groups[name]), sep="\n")
