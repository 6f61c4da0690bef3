"""Splink on DuckDB, in the steps of its tutorial: with_splink.py OUT TABLE ..."""

import sys

import pandas as pd
import splink.comparison_library as compare
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

out, *paths = sys.argv[1:]
tables = [pd.read_csv(path, dtype=str).set_index("unique_id") for path in paths]
tables = [t.apply(lambda c: c.str.lower().str.replace(r"\W+", " ", regex=True)) for t in tables]
texts = [name for name in ("title", "authors", "artist", "album") if name in tables[0]]
codes = [name for name in tables[0] if name not in texts]
settings = SettingsCreator(
    link_type="link_only",
    comparisons=[
        *(compare.NameComparison(name) for name in texts),
        *(compare.ExactMatch(name).configure(term_frequency_adjustments=True) for name in codes),
    ],
    blocking_rules_to_generate_predictions=[
        *(block_on(f"{end}(title, 12)") for end in ("left", "right")),
        *(block_on(name, code) for name in texts[1:] for code in ("year", "left(title, 2)")),
    ],
)
database, names = DuckDBAPI(), [f"source{at}" for at in range(len(tables))]
inputs = [
    database.register(table.reset_index(), dataset_display_name=name)
    for name, table in zip(names, tables, strict=True)
]
linker = Linker(inputs, settings)
# Sources may decorate every title in their own way, so the rules cannot all ask for equal ones.
sure = [block_on(*texts[:2]), block_on("left(title, 12)", texts[1])]
linker.training.estimate_probability_two_random_records_match(sure, recall=0.5)
linker.training.estimate_u_using_random_sampling(max_pairs=1e6, seed=1)
for rule in (block_on("left(title, 12)"), block_on(texts[1], "year")):
    linker.training.estimate_parameters_using_expectation_maximisation(rule)
pairs = linker.inference.predict(threshold_match_probability=0.5)
groups = linker.clustering.cluster_using_single_best_links(pairs, names, 0.5)
groups.as_pandas_dataframe()[["cluster_id", "unique_id"]].to_csv(out)
