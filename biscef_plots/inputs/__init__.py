"""The way from the paths that the user names to tables of records.

`paths` finds the files, `outlines` glances at each file, and `receiver_days` groups the files by
receiver and day. `day_reader` reads and joins the files of a day, and `selecting` filters the
result. The public functions are in `many_files` and `instruments`.
"""
