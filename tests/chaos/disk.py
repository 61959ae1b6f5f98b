"""A disk that fills up."""

import resource
from contextlib import contextmanager


@contextmanager
def small_disk(size):
    """No file of this process can grow past `size` bytes, so print nothing meanwhile."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
