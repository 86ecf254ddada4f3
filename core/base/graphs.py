"""Preparing a sparse matrix for SciPy's searches of graphs."""

from typing import Any

import numpy as np


def as_graph(matrix: Any) -> Any:
    """Return a sparse matrix with 32-bit indices, which the searches of SciPy 1.14 need."""
    from scipy.sparse import csr_array

    rows = matrix.tocsr()
    indices = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    return csr_array((rows.data, *indices), rows.shape)
