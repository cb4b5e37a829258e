"""torch keeps its own thread count, which the limits on BLAS and OpenMP do not reach."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums then round the same way in the caller's process, in a worker and on a cluster."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
