"""The work of `biscef-plots quicklook`: a static web site of daily figures, and its status.json.

The site is a public folder. Beside it stands its private "store", which keeps every record that was
ever delivered. All else is derived from the store and the options. Each "run", which is one call of
the command, takes these steps, which `update` directs:

1. `deliveries` finds the new and changed input files, and `records` joins them into the store.
2. `remaking` makes each changed receiver-day's `numbers`, and each day's events.
3. `now` finds the network's present state, which `status_file` writes as status.json.
4. `drawing` lets the workers draw the figures, with `figures/`.
5. `pages/` writes the tables and the pages.

One rule says when a thing is made again. It is saved with a "signature", a digest of all that went
into it, and is out of date when that digest would be different.

Steps 1 to 3 do not import matplotlib, so that the status is written soon. `store` loads and saves
the store, `stored` has its types, and only `migrations/` knows the formats of earlier releases.
"""
