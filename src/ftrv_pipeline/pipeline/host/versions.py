"""The versions that a result may depend on."""

import json
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGES = ("ftrv-pipeline", "torch", "numba", "numpy", "scipy", "networkx", "hydra-core", "mlflow")
USERS_CLASS = "optimiser"
"""Under this key, a result's versions hold the digest of the file with a user's optimiser."""
VERSIONED = ("python", "system", *_PACKAGES, "commit", USERS_CLASS)


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, the system and the packages, and this package's commit if it is
    known.
    """
    found = {"python": platform.python_version(), "system": f"{platform.system()} {platform.machine()}"}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    if commit := _commit():
        found["commit"] = commit
    return found


def _commit() -> str | None:
    """Return the commit of the clone that this file is in, or the one that pip noted for a git URL."""
    clone = Path(__file__).resolve().parents[4]
    with suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError, KeyError, ValueError):
        if (clone / ".git").exists() and (clone / "src" / "ftrv_pipeline").is_dir():
            command = ["git", "-C", str(clone), "rev-parse", "HEAD"]
            return subprocess.run(
                command, capture_output=True, text=True, check=True, timeout=5
            ).stdout.strip()
        origin = metadata.distribution("ftrv-pipeline").read_text("direct_url.json")
        return str(json.loads(origin or "{}")["vcs_info"]["commit_id"])
    return None
