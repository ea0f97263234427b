"""Code that several readers share: decompression, text, tables, headers and HDF5 access."""
