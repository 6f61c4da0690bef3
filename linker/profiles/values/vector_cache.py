"""Vectors on disk, so that no text is encoded twice."""

import json
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
import polars as pl

from linker._util.arrays import Array
from linker._util.runtime import Runtime
from linker.config.cache import cache_folder

#: Part of the path: a release that encodes or stores otherwise starts anew.
_FORMAT = 1
#: Texts are looked up, encoded and stored so many at a time. An interrupted run keeps those.
_BLOCK = 50_000
_SELECT = "SELECT key, vector FROM json_each(?) JOIN vectors ON text = value"


class VectorCache:
    def __init__(self, model: str, width: int, runtime: Runtime) -> None:
        """`model` tells the encoders apart."""
        self._path = cache_folder() / f"embeddings-{_FORMAT}" / f"{model}.sqlite"
        self._width, self._runtime, self._works = width, runtime, True

    def vectors(self, texts: pl.Series, encode: Callable[[pl.Series], Array]) -> Array:
        """A row for each text, at half precision whether it was stored or not."""
        vectors = np.zeros((len(texts), self._width), np.float16)
        for start in range(0, len(texts), _BLOCK):
            block, out = texts.slice(start, _BLOCK), vectors[start : start + _BLOCK]
            is_new = np.ones(len(block), np.bool_)
            for row, stored in self._execute(_SELECT, [(json.dumps(block.to_list()),)]):
                if len(stored) == out[row].nbytes:
                    out[row], is_new[row] = np.frombuffer(stored, np.float16), False
            if is_new.any():
                out[is_new] = encode(new := block.filter(is_new))
                rows = list(zip(new, map(bytes, out[is_new]), strict=True))
                self._execute("INSERT OR REPLACE INTO vectors VALUES (?, ?)", rows)
        return vectors

    def _execute(
        self, statement: str, rows: Sequence[tuple[object, ...]]
    ) -> list[tuple[int, bytes]]:
        if not self._works:
            return []
        try:
            # The names may be confidential.
            self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
            with closing(sqlite3.connect(self._path, timeout=30)) as database, database:
                database.execute("CREATE TABLE IF NOT EXISTS vectors (text PRIMARY KEY, vector)")
                return [found for row in rows for found in database.execute(statement, row)]
        except (OSError, sqlite3.Error) as error:
            self._works = False
            self._runtime.say(f"{self._path}: names are encoded without this cache: {error}")
            return []
