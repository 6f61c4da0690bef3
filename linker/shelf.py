"""Keeps large columns on disk while a run has no use for them."""

import tempfile
import threading
import weakref
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import polars as pl

#: Fewer rows than this are not worth the writing.
FEW_ROWS = 500_000


class Shelving:
    """For a frozen dataclass whose fields can be put away. One comes back when it is next read."""

    def shelve(self, *names: str) -> None:
        """Where there is no room for temporary files, the fields stay in memory."""
        fields = vars(self)
        for name in names:
            if name in fields and len(fields[name]) >= FEW_ROWS:
                with suppress(OSError, pl.exceptions.PolarsError):
                    fields.setdefault("_shelved", {})[name] = _Shelved(fields[name])
                    del fields[name]

    if not TYPE_CHECKING:  # or any misspelt name would pass the type checker

        def __getattr__(self, name: str) -> Any:
            fields = vars(self)
            if (shelved := fields.get("_shelved", {}).get(name)) is None:
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            with shelved.lock:
                if name not in fields:
                    fields[name] = shelved.fetch()
            return fields[name]


class _Shelved:
    """An array or a series in a file that has no name, and so cannot be left behind."""

    def __init__(self, column: Any) -> None:
        self.lock, self._is_series = threading.Lock(), isinstance(column, pl.Series)
        self._file: IO[bytes] = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        try:
            if self._is_series:
                column.to_frame().write_ipc(self._file, compression="uncompressed")
            else:
                np.save(self._file, column, allow_pickle=False)
        except BaseException:
            self._file.close()
            raise

    def fetch(self) -> Any:
        self._file.seek(0)
        if self._is_series:
            return pl.read_ipc(self._file).to_series().rechunk()
        return np.load(self._file)
