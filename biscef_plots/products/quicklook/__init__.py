"""Daily sheets, the site that shows them, and its alarm.

Data flows one way, and `update` runs the steps:

1. `deliveries` finds which receiver and which days each named file holds.
2. `merging` adds a new or changed file's records to its receiver's day, in `kept_records`.
3. `numbers` works out that receiver-day's numbers, and `remaking` the whole day's events.
4. `now` turns the latest days' numbers into status.json. Nothing so far imports matplotlib.
5. `drawing` has the workers draw what is out of date, with the modules in `figures/`.
6. `site/` writes the tables and the pages.

`memory` holds what cannot be made again once the inputs are gone, in the types of `stored`.
`upgrading` converts the memory of earlier releases.
"""
