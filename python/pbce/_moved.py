"""The modules of release 0.1.0 that a pickle can name, and where their content is now.

A pickle records the module that defined each class and function. When such a module moves, add it here.
"""

import sys

_MOVED = {
    "pbce": {
        "_axes": "pbce._geometry.axes",
        "_calibration": "pbce._doa.calibration",
        "_estimate": "pbce._engine.estimate",
        "_gmm": "pbce.methods._gmm",
        "_kernels": "pbce._doa.uniform_array",
        "_method": "pbce.methods._base",
        "_result": "pbce._engine.result",
    },
    "pbce.io": {
        "_captures": "pbce._files.loading",
        "_results": "pbce._files.results",
    },
    "pbce.studies": {
        # The release's check of a Dask worker reads NUMBERS here, and then runs its tasks by `_cluster`.
        "_chunks": "pbce.studies._trials.chunks",
        "_claims": "pbce.studies._paper.claims",
        "_cluster": "pbce.studies._executors.cluster",
        "_curves": "pbce.studies._trials.curves",
        "_pilots": "pbce.studies._spec.pilots",
        "_rays": "pbce.studies._spec.rays",
        "_report": "pbce.studies._reporting.outputs",
        "_results": "pbce.studies._store.rows",
        "_scenario": "pbce.studies._spec.scenario",
        "_study": "pbce.studies._plan.study",
    },
}


def keep_old_names(package: str) -> None:
    """Makes a package's old modules importable. Its `__init__` calls this last, with the new ones loaded.

    Python imports a package before it looks for one of its modules, so the names are there in time.
    """
    for old, new in _MOVED[package].items():
        sys.modules[f"{package}.{old}"] = sys.modules[new]
