"""The one lock around the HDF5 and netCDF libraries, which crash when two threads use them."""

import os
import threading

# h5py registers a lock of its own for forks, and Python runs such hooks in reverse order. So
# importing h5py first makes a fork take our lock first. A reading thread takes the two locks in
# that order too, so they cannot deadlock.
import h5py  # noqa: F401

HDF5_LOCK = threading.RLock()

# A fork waits until no other thread is inside a library, so the child can use both libraries.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=HDF5_LOCK.acquire,
        after_in_parent=HDF5_LOCK.release,
        after_in_child=HDF5_LOCK.release,
    )
