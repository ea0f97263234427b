"""RINEX 2.11, 3 and 4: observation files, and the navigation files that give them angles."""
