"""What a short review adds to F1, with the reference in the reviewer's place.

python -m benchmarks.review [SET ...] prints the table in docs/report.md.
"""

import argparse

import polars as pl

import linker
from benchmarks.datasets import DataSet, data_sets
from benchmarks.judging import Judge, judge_of
from benchmarks.tables import header, row


def answers(links: pl.DataFrame, judge: Judge, count: int) -> pl.DataFrame:
    """Verdicts on the most doubtful links among those that the reference can judge."""
    ends = {"left": pl.min_horizontal("left", "right"), "right": pl.max_horizontal("left", "right")}
    judged = links.with_columns(**ends).join(judge(links).pairs, on=[*ends], maintain_order="left")
    doubtful = judged.sort("probability", maintain_order=True).head(count)
    return doubtful.select("left", "right", same=pl.col("verdict") == "right")


def review(data: DataSet, count: int) -> tuple[int, list[float]]:
    """The links rejected, and F1: at first, with those struck out, and after a second run."""
    judge = judge_of(data)
    first = linker.link(data.sources, duplicates=data.duplicates)
    decisions = answers(first.links, judge, count)
    rejected = decisions.filter(~pl.col("same")).select("left", "right")
    either_way = pl.concat([rejected, rejected.select(left="right", right="left")])
    struck = first.links.join(either_way, on=["left", "right"], how="anti")
    second = linker.link(
        data.sources, duplicates=data.duplicates, previous=first, decisions=decisions.rows()
    )
    return rejected.height, [
        judge(links).scores.f1 for links in (first.links, struck, second.links)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET")
    parser.add_argument("--decisions", type=int, default=50, metavar="N")
    arguments = parser.parse_args()
    header("set", "rejected", "F1 before", "struck out only", "after the second run", "gain")

    def show(name: str, rejected: str, scores: list[float]) -> None:
        row(name, rejected, *(f"{score:.4f}" for score in scores), f"{scores[2] - scores[0]:+.4f}")

    rows = []
    for data in data_sets(arguments.sets):
        rejected, scores = review(data, arguments.decisions)
        rows.append(scores)
        show(data.name, str(rejected), scores)
    show("mean", "", [sum(column) / len(rows) for column in zip(*rows, strict=True)])


if __name__ == "__main__":
    main()
