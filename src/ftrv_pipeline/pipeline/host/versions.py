"""The versions that a result may depend on."""

import json
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

_CHECKOUT = Path(__file__).resolve().parents[4]
_PACKAGES = ("ftrv-pipeline", "torch", "numba", "numpy", "scipy", "networkx", "hydra-core", "mlflow")
USERS_CLASSES = ("optimiser", "baselines")
"""Under these keys, a result's versions hold the digests of the files with a user's classes."""
VERSIONED = ("python", "system", *_PACKAGES, "commit", *USERS_CLASSES)


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, the system and the packages, and this package's commit if known."""
    found = {"python": platform.python_version(), "system": f"{platform.system()} {platform.machine()}"}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    if commit := _git("rev-parse", "HEAD") or _installed_commit():
        found["commit"] = commit
    return found


@cache
def has_uncommitted_changes() -> bool | None:
    """Return whether the checkout that this package runs from differs from its commit, or None without one.

    A new file counts only in the package and its configs. Elsewhere it is likely a user's map or note.
    """
    edited = _git("status", "--porcelain", "--untracked-files=no")
    added = _git("ls-files", "--others", "--exclude-standard", "src", "conf")
    return None if edited is None else bool(edited or added)


def _git(*words: str) -> str | None:
    """Return what git answers in this package's checkout, or None if there is no checkout or no git."""
    if (_CHECKOUT / ".git").exists() and (_CHECKOUT / "src" / "ftrv_pipeline").is_dir():
        # Without that flag, `git status` takes a lock that would disturb the user's own commands.
        command = ["git", "--no-optional-locks", "-C", str(_CHECKOUT), *words]
        with suppress(OSError, subprocess.SubprocessError):
            done = subprocess.run(command, capture_output=True, check=True, timeout=10)
            return done.stdout.decode(errors="replace").strip()
    return None


def _installed_commit() -> str | None:
    """Return the commit that pip noted, if it installed the package from a git URL."""
    with suppress(OSError, metadata.PackageNotFoundError, KeyError, ValueError):
        origin = metadata.distribution("ftrv-pipeline").read_text("direct_url.json")
        return str(json.loads(origin or "{}")["vcs_info"]["commit_id"])
    return None
