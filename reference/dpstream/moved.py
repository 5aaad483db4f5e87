"""Where the modules that stored pickles name are now."""

import sys
from importlib import import_module

_NOW_AT = {
    "practical.clumps": "public.clumps",
    "practical.layout": "boundary.layout",
    "practical.outlook": "public.outlook",
    "practical.rules": "boundary.rules",
    "practical.swaps": "public.swaps",
    "running": "public",
    "running.published": "public.published",
}


def keep_old_paths() -> None:
    for old, new in _NOW_AT.items():
        sys.modules[f"dpstream.{old}"] = import_module(f"dpstream.{new}")
