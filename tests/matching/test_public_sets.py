"""Accuracy on the quick public sets must not fall below the recorded figures."""

import json
import subprocess
import sys

import pytest

import linker
from benchmarks.accuracy import RECORDED, measure
from benchmarks.datasets import SHARED, DataSet
from training import variants
from training.tasks import open_task, pairs_of

pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/benchmarks is absent")
SLOW = {"music-20k", "shopee", "dbp15k-fr-en", "dbp15k-zh-en", "openea-d-w-v1", "srprs-en-de"}
FIGURES = json.loads(RECORDED.read_text())


@pytest.mark.parametrize("name", sorted(FIGURES.keys() - SLOW))
def test_f1_holds(name):
    assert measure(DataSet(SHARED / name)).f1 >= FIGURES[name] - 0.01


def test_the_benchmark_agrees_with_the_independent_scorer(tmp_path):
    data = DataSet(SHARED / "oaei2014-identity")
    linker.link(data.sources, duplicates=data.duplicates).write(tmp_path / "out")
    command = [sys.executable, SHARED.parent / "score.py", data.folder, tmp_path / "out/links.nt"]
    run = measure(data)
    expected = f"P {run.precision:.3f}  R {run.recall:.3f}  F1 {run.f1:.3f}\n"
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == expected


def test_look_alikes_that_pair_off_far_below_the_true_links_are_not_linked():
    task = variants.overlap(open_task("spimbench"), 0.1)
    assert task.scores(pairs_of(task.link())).precision >= 0.85
