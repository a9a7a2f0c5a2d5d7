"""The libraries that only some formats need."""

import importlib
from pathlib import Path
from typing import Any


class MissingExtraError(ImportError, ValueError):
    """Also a ValueError, as is every other file that cannot be read."""


def optional(module: str, package: str, extra: str, path: Path) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'reading {path} needs {package} ({error}). Install it with: pip install "pbce[{extra}]", or: '
            f"pip install {package}"
        ) from error
