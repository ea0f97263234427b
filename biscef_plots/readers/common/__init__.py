"""What the readers share: bytes, text, headers and the HDF5 library."""
