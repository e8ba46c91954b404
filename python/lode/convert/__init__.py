"""Turns recordings into drives, and LAZ and E57 files into scans. Each format needs an optional package."""

from lode.convert._command import convert, main

__all__ = ["convert", "main"]
