"""What the commands make: station figures, maps, single figures, event lists and the web site.

The modules in `cli` read the command line, and then call the modules of this package.
"""
