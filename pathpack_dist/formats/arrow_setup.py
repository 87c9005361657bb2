"""Setting Arrow up, in a process that is pathpack's alone."""

import sys

import numpy as np
import pyarrow as pa


class _NoPandas:
    def find_spec(self, fullname: str, path: object = None, target: object = None) -> None:
        if fullname == "pandas":
            raise ImportError(fullname)


def spare_pandas() -> None:
    """Arrow imports pandas, if it can, to test whether an array is one of its own. That costs 0.3 s and 60 MB.

    It asks once for each way of converting, and both answers are made a no. Its functions that need pandas still
    import it.
    """
    sys.meta_path.insert(0, finder := _NoPandas())
    try:
        pa.array(np.zeros(1, bool)).to_numpy(zero_copy_only=False)
    finally:
        sys.meta_path.remove(finder)
