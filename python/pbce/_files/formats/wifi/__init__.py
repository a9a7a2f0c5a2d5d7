"""The channel state that Wi-Fi cards log. Each tool's module has `records(content)` and `decode(...)`."""

from pbce._files.formats.wifi.log import FORMATS, read

__all__ = ["FORMATS", "read"]
