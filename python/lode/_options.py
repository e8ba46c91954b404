"""What the functions' options have in common."""

import json
import os
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np

Pathlike = str | os.PathLike[str]
Settings = Mapping[str, Any]

# Runs share the threads, the precision and the way that warnings take. Detection does not wait for this.
one_run_at_a_time = threading.RLock()


def plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"a recipe cannot hold {value!r}")


def assignments(settings: Settings | None) -> list[str]:
    """As `--set` takes them. JSON is a kind of YAML."""
    if not isinstance(settings, Mapping | None):
        raise TypeError(f"set must be a dict such as {{'train.epochs': 10}}, and not {settings!r}")
    return [
        f"{key}={json.dumps(value, default=plain, ensure_ascii=False)}"
        for key, value in (settings or {}).items()
    ]
