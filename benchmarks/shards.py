"""The Spark engine's steps without Spark: the same shards and messages, in this process.

python -m benchmarks.shards FOLDER [SHARDS ...] shows how the cost grows with the shards.
"""

import argparse
import gzip
import time
from pathlib import Path

import polars as pl

from benchmarks.datasets import DataSet
from benchmarks.tables import header, row
from linker._util.runtime import Runtime
from linker.api.decisions import read_known
from linker.config.spec.plan import plan
from linker.config.spec.request import Request
from linker.engines.spark.cluster import Held, InProcess
from linker.engines.spark.linking import Linked, link
from linker.engines.spark.parsing import Chunk


def chunks_of(job, shards: int, lines: int = 20_000) -> Held:
    """The job's files, one for each source, dealt out as Spark deals them."""
    chunks = []
    for number, source in enumerate(job.sources):
        data = Path(source.location).read_bytes()
        rows = (gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).splitlines(True)
        chunks += [
            Chunk(number, number, source.location, (0, at), b"".join(rows[at : at + lines]))
            for at in range(0, len(rows), lines)
        ]
    return Held([chunks[shard::shards] for shard in range(shards)])


class Metered(InProcess):
    """Packs and unpacks each message as a Spark worker does, and counts them."""

    messages = size_in_bytes = 0

    def send(self, work, *arguments) -> Held:
        from linker.engines.spark.tasks import sent, unpacked

        inboxes = [[] for _ in range(self.size)]
        for shard, mail in enumerate(self.collect(work, *arguments)):
            for element in sent(0, shard, mail):
                inboxes[element[0]].append(element)
                self.messages += 1
                self.size_in_bytes += len(element[1][-1])
        return Held([unpacked(inbox).get(0, []) for inbox in inboxes])


def run_in_shards(sources, shards: int, request=None, runtime=None, one_task=0) -> Linked:
    job, runtime = plan(list(sources), request or Request()), runtime or Runtime(1)
    chunks, known = chunks_of(job, shards), read_known(job, runtime)
    return link(InProcess(shards), chunks, job, known, runtime, one_task)


def links_of(linked: Linked) -> pl.DataFrame:
    """The links, as in `Result.links`, sorted."""
    return pl.concat(result.links for result in linked.results.values).sort("left", "right")


def link_in_shards(sources, shards: int, duplicates=(), runtime=None, **run) -> pl.DataFrame:
    request = Request(run=run, sources={name: {"duplicates": True} for name in duplicates})
    return links_of(run_in_shards(sources, shards, request, runtime))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="made by benchmarks.generate")
    parser.add_argument("shards", type=int, nargs="*", default=[4, 8, 16, 32, 64])
    arguments = parser.parse_args()
    job = plan(DataSet(arguments.folder).sources, Request())
    header("shards", "CPU seconds", "messages", "MB sent", "links")
    for shards in arguments.shards:
        cluster, runtime, start = Metered(shards), Runtime(1), time.process_time()
        linked = link(cluster, chunks_of(job, shards), job, read_known(job, runtime), runtime, 0)
        cost = time.process_time() - start, cluster.messages, cluster.size_in_bytes / 1e6
        row(shards, *(f"{figure:,.0f}" for figure in (*cost, len(links_of(linked)))))


if __name__ == "__main__":
    main()
