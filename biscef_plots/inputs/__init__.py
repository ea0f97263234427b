"""How the paths that the user names become tables of records.

`paths` finds the files, `outlines` finds each file's receiver and times, and `receiver_days` groups
the files by receiver and day. `day_reader` reads and joins the files of a day, and `selecting`
filters the result. The public functions are in `many_files` and `instruments`.
"""
