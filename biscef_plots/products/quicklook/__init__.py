"""Daily sheets and the site that shows them.

`update` runs the steps: `catalogue` notes what the inputs hold, `staleness` finds what has to be
drawn, `redrawing` has the workers draw it with `figures/`, and `site/` writes the pages. Between
runs, all that is known is in `state`.
"""
