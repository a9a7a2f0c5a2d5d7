"""Captures in and results out. Use these as `pbce.load` and so on."""

from pbce import _moved
from pbce._files.loading import load, load_capture
from pbce._files.results import load_result, save_result

__all__ = ["load", "load_capture", "load_result", "save_result"]

_moved.keep_old_names(__name__)
