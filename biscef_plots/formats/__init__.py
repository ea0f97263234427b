"""The readers, with one module for each file format.

A reader turns a file into records, traces (time series of one quantity), TEC maps, radar soundings
or orbits. The module's `FORMAT` says how to recognise such a file. The package `common` has the
code that readers share.
"""
