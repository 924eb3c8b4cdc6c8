"""Saygo's inner packages have plain names, and a file of the user's own can hide one."""

import importlib.util
from pathlib import Path


def shadowing(package: str) -> str | None:
    """Say which file Python would import in place of one of Saygo's packages, if any."""
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        return None
    found = Path(spec.origin).resolve()
    if not found.is_file() or found == (Path(__file__).parents[1] / package / "__init__.py").resolve():
        return None
    culprit = found.parent if found.name == "__init__.py" else found
    return f"{culprit} hides Saygo's own package {package!r}. Rename it, or move it away from your script."


# The API's modules import these as they load. `trainer` is checked only once a profile needs it.
for _package in ("device", "firmware_bridge"):
    if _trouble := shadowing(_package):
        raise ImportError(_trouble, name=_package)
