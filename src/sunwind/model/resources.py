"""Where sunwind's own files and its cache are."""

import os
from pathlib import Path

import platformdirs


def shipped(name: str) -> Path:
    """A file or folder from the top of the repository, which a wheel carries in the package."""
    package = Path(__file__).resolve().parents[1]
    in_wheel = package / "shipped" / name
    return in_wheel if in_wheel.exists() else package.parents[1] / name


def cache_folder() -> Path:
    """The folder for downloads and remembered checksums. Deleting it loses nothing."""
    return Path(os.environ.get("SUNWIND_CACHE") or platformdirs.user_cache_dir("sunwind"))
