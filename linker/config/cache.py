"""Where runs keep what spares a later run some work."""

import os
from pathlib import Path


def cache_folder() -> Path:
    if chosen := os.environ.get("LINKER_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "linker"
