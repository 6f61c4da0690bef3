"""The result folder."""

import os
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from linker.errors import LinkerError
from linker.linkage.model import Linkage
from linker.report.page import REPORT_FILE, write_report
from linker.settings.publishing import EXTRA_FORMATS
from linker.update.changes import write_changes, write_update
from linker.write import triples
from linker.write.alignment import Alignments, alignment_files
from linker.write.atomic import in_the_way, replacing_folder
from linker.write.groups import write_groups
from linker.write.linksets import Linksets
from linker.write.provenance import publication_time
from linker.write.run import LINKS_FILE, RUN_FILE, read_run, write_run
from linker.write.sssom import write_sssom
from linker.write.tables import stored_files
from linker.write.void import write_void

_ALWAYS: dict[str, Callable[[Linkage, IO[bytes]], None]] = {
    LINKS_FILE: triples.write_ntriples,
    "groups.tsv": write_groups,
    "links.sssom.tsv": write_sssom,
}
_ON_REQUEST = {
    "turtle": triples.write_turtle,
    "nquads": triples.write_nquads,
    "rdf12": triples.write_rdf12,
}


def _files(
    result: Linkage, linksets: Linksets
) -> Iterator[tuple[str, Callable[[IO[bytes]], None]]]:
    """Every file but run.json, with its writer."""
    for name, write in _ALWAYS.items():
        yield name, partial(write, result)
    for syntax in sorted(set(result.options.formats)):
        yield EXTRA_FORMATS[syntax], partial(_ON_REQUEST[syntax], result)
    yield "void.ttl", partial(write_void, result, linksets)
    alignments = Alignments(result, linksets)
    for (earlier, later), name in alignment_files(result).items():
        yield name, partial(alignments.write, earlier, later)
    if result.changes is not None:
        yield "changes.tsv", partial(write_changes, result.changes)
        yield "changes.ru", partial(write_update, result.changes)
    yield from stored_files(result)
    yield REPORT_FILE, partial(write_report, result, linksets)


def write_folder(result: Linkage, folder: Path) -> None:
    start = time.perf_counter()
    check_folder(folder)
    linksets = Linksets(result)
    with replacing_folder(folder, _our_files(folder)) as draft:
        written = [RUN_FILE]
        for name, write in _files(result, linksets):
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            with (draft / name).open("wb") as stream:
                write(stream)
            written.append(name)
        with (draft / RUN_FILE).open("wb") as stream:
            write_run(result, linksets, written, time.perf_counter() - start, stream)


def check_folder(folder: Path) -> None:
    """Fail now, and not after a long run, if a result could plainly not be written there."""
    publication_time()
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise LinkerError(f"{folder}: cannot write: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise LinkerError(f"{folder}: cannot write: Permission denied")
    ours = _our_files(folder)
    for name in (*_ALWAYS, "void.ttl", REPORT_FILE, RUN_FILE):
        if name not in ours and os.path.lexists(folder / name):
            raise in_the_way(folder / name)


def _our_files(folder: Path) -> set[str]:
    files = (read_run(folder) or {}).get("files")
    return set(map(str, files)) if isinstance(files, list) else set()
