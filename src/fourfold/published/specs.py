"""The specs of the published studies are shipped with the package, and found by name."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..core import checks

NAMES = sorted(path.parent.name.replace("_", "-") for path in Path(__file__).parent.glob("*/spec.toml"))


def study_named(name: str) -> str:
    """Check the name of a published study."""
    return checks.choice("study", name, NAMES)


def spec_path(name: str) -> Path:
    """Return the path of a published study's spec."""
    return Path(__file__).parent / study_named(name).replace("-", "_") / "spec.toml"


def published(name: str, quick: bool) -> dict[str, Any]:
    """Load a published study's spec. With `quick`, cut it down to a few sizes, points and runs."""
    from ..studies.spec import load

    source = load(spec_path(name))
    if not quick:
        return source
    source["title"] += ", quick look"
    source["runs"] = 200
    for design in source["designs"]:
        for key, value in design.items():
            if key == "n" and isinstance(value, list):
                design[key] = value[:1] if source.get("exact") else [value[0], value[-1]]
            elif key == "n":
                design[key] = 12
            elif key == "points":
                design[key] = min(value, 1000)
            elif isinstance(value, dict) and "steps" in value:
                value["steps"] = 3
            elif isinstance(value, list) and key not in ("methods", "measures") and len(value) > 4:
                design[key] = [value[0], value[len(value) // 2], value[-1]]
    return source
