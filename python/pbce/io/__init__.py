"""Captures in and results out, one module a format. Use these as `pbce.load` and so on."""

from pbce.io._captures import load
from pbce.io._results import load_result, save_result

__all__ = ["load", "load_result", "save_result"]
