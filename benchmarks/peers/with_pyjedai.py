"""pyJedAI's preset workflows: with_pyjedai.py OUT TABLE ...

Two sources get the one for clean-clean resolution. It takes no more, so others are joined into one
table and get the one for dirty resolution.
"""

import sys

import pandas as pd
import ray
from pyjedai.datamodel import Data
from pyjedai.workflow import BlockingBasedWorkFlow

out, *paths = sys.argv[1:]
tables = [pd.read_csv(path, dtype=str).fillna("") for path in paths]
records, workflow = pd.concat(tables, ignore_index=True), BlockingBasedWorkFlow()
if len(tables) == 2:
    data = Data(tables[0], "unique_id", dataset_2=tables[1], id_column_name_2="unique_id")
    workflow.best_blocking_workflow_ccer()
else:
    data = Data(records, "unique_id")
    workflow.best_blocking_workflow_der()
    # Release 0.3.6 wraps this step in a tuple, which it then cannot run.
    (workflow.clustering,) = workflow.clustering
# Ray would open ports and reach out to the network, only to split the text into words. Release
# 0.3.6 starts it even when told not to.
workflow.block_building["params"], ray.init = {"disable_ray": True}, lambda **_: None
workflow.run(data)
groups = pd.Series([list(group) for group in workflow.clusters]).explode()
pd.DataFrame({"cluster_id": groups.index, "unique_id": records.unique_id[groups]}).to_csv(out)
