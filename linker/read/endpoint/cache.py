"""Pages on disk, so that a read resumes where it stopped and is not made twice.

A read is a chain of pages. Each is a Parquet file that is named after the state in which it
starts and holds the state of the next, so the chain is whole whatever size the pages had, and
whoever else is writing it.
"""

import hashlib
import json
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from linker._util.runtime import Runtime
from linker.config.cache import cache_folder

#: Part of every path: a release that stores or asks for other things reads anew.
FORMAT = 1

#: From a state, as JSON, to a page's rows and the next page's state, or None at the end.
Step = Callable[[Any], tuple[pl.DataFrame, Any]]


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


class PageCache:
    def __init__(self, root: Path | None, identity: str, refresh: bool, runtime: Runtime) -> None:
        self._folder = (root or cache_folder()) / f"endpoints-{FORMAT}" / identity
        self._runtime = runtime
        #: The old copy goes as a whole, but not before the server has answered.
        self._outdated = refresh
        self._writable = True
        self._written: set[Path] = set()
        #: When the oldest page that came from an earlier run was fetched.
        self.oldest: float | None = None
        self.fetched_pages = 0

    def chain(self, key: str, state: Any, step: Step) -> Iterator[pl.DataFrame]:
        while state is not None:
            path = self._folder / key / f"{digest(state)}.parquet"
            page = self._load(path)
            if page is None:
                page = step(state)
                self._store(path, *page)
            rows, state = page
            yield rows

    def once(self, key: str, fetch: Callable[[], pl.DataFrame]) -> pl.DataFrame:
        [rows] = self.chain(key, 0, lambda _: (fetch(), None))
        return rows

    def forget(self, key: str | None = None) -> None:
        """Drop one chain, or the whole copy."""
        shutil.rmtree(self._folder / (key or ""), ignore_errors=True)

    def forget_this_run(self) -> None:
        """Answers that ended a run must not end the next, once the data is put right."""
        for path in self._written:
            with suppress(OSError):
                path.unlink()

    def _load(self, path: Path) -> tuple[pl.DataFrame, Any] | None:
        if self._outdated:
            return None
        try:
            with path.open("rb") as file:
                facts = json.loads(pl.read_parquet_metadata(file)["linker"])
                file.seek(0)
                page, fetched = (pl.read_parquet(file), facts["next"]), float(facts["fetched"])
        except (OSError, ValueError, LookupError, pl.exceptions.PolarsError):
            return None  # absent or damaged: ask again
        if path not in self._written:
            self.oldest = min(self.oldest or fetched, fetched)
        return page

    def _store(self, path: Path, rows: pl.DataFrame, following: Any) -> None:
        self.fetched_pages += 1
        if self._outdated:
            self.forget()
            self._outdated = False
        if not self._writable:
            return
        draft = path.with_name(f".{secrets.token_hex(6)}")
        facts = json.dumps({"format": FORMAT, "fetched": time.time(), "next": following})
        try:
            # What needed a password to read is not for other users of the machine.
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            path.parent.mkdir(exist_ok=True)
            with draft.open("wb") as file:
                rows.write_parquet(file, metadata={"linker": facts})
            draft.replace(path)
            self._written.add(path)
        except (OSError, pl.exceptions.PolarsError) as error:
            self._writable = False
            cause = getattr(error, "strerror", None) or error
            self._runtime.warn(f"pages are not cached in {self._folder.parent}: {cause}")
        finally:
            with suppress(OSError):
                draft.unlink()


def age(seconds: float) -> str:
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if (count := int(seconds // length)) >= 1:
            return f"{count} {unit}{'s' * (count > 1)}"
    return "under a minute"
