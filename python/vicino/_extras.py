"""The features that need a further package."""

import importlib
from types import ModuleType


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """`extra` is what pip installs it with, and `purpose` what the user asked for."""
    try:
        return importlib.import_module(module, __package__)
    except ModuleNotFoundError as error:
        raise ImportError(f"{purpose} needs {error.name}: pip install 'vicino[{extra}]'") from error
