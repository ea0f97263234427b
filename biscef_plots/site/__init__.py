"""The work of `biscef-plots quicklook`: a static web site of daily figures, and its status.json.

The site is a folder that each "run", which is one call of the command, brings up to date. Data
flows one way, and `update` runs the steps:

1. `deliveries` finds which receiver and which days each input file holds.
2. `merging` adds a new or changed file's records to the "kept records", which are the site's own
   copy of that receiver's day. See `kept_records`.
3. `numbers` works out that receiver-day's counts, faults and levels of scintillation (quiet to
   severe), which are its "numbers".
   `remaking` directs steps 2 and 3, and finds each day's events from all receivers' numbers.
4. `now` finds the network's present state, which `status_file` writes as status.json.
5. `drawing` lets the workers draw the figures that are out of date, with `figures/`.
6. `site/` writes the tables and the pages.

Steps 1 to 4 do not import matplotlib, so that the status is written soon.

The site's "memory" is what cannot be made again once the input files are gone: the numbers of all
days, and the kept records of the latest days. It is stored on disk. The module `memory` loads and
saves it, `stored` has its types, and `upgrading` converts the memory of earlier releases.
"""
