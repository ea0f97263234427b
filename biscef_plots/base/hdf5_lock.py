"""The one lock around the HDF5 and netCDF libraries, which crash when two threads use them."""

import os
import threading

# Imported first, so that a fork takes this lock before h5py's own, as a reading thread does.
import h5py  # noqa: F401

HDF5_LOCK = threading.RLock()

# A fork waits until no other thread is inside a library, so the child finds both in order.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=HDF5_LOCK.acquire,
        after_in_parent=HDF5_LOCK.release,
        after_in_child=HDF5_LOCK.release,
    )
