"""A run's result: built from a matching, written to a folder, and opened again."""

from linker.result.model import Result

__all__ = ["Result"]
