"""The one lock around the HDF5 and netCDF libraries, which crash when two threads use them."""

import os
import threading

# h5py is imported first, so that a fork takes our lock before h5py's lock. A reading thread takes
# the locks in that order too, so the two cannot deadlock.
import h5py  # noqa: F401

HDF5_LOCK = threading.RLock()

# A fork waits until no other thread is inside a library, so the child can use both libraries.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=HDF5_LOCK.acquire,
        after_in_parent=HDF5_LOCK.release,
        after_in_child=HDF5_LOCK.release,
    )
