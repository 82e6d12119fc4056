"""Keeping libraries from starting more threads than there are cores to run them."""

import os

_LINEAR_ALGEBRA_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def keep_linear_algebra_on_one_thread() -> None:
    """For commands, before NumPy loads. Our matrices are small, and idle BLAS threads spin on cores that we need."""
    for name in _LINEAR_ALGEBRA_VARIABLES:
        os.environ.setdefault(name, "1")


def use_one_thread() -> None:
    """Confine the libraries of this whole process, loaded or not, to one thread each."""
    keep_linear_algebra_on_one_thread()
    import cv2
    from threadpoolctl import threadpool_limits

    cv2.setNumThreads(1)
    threadpool_limits(1)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
