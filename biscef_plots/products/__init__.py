"""Whole figures, their file names, rendering in parallel, and the quick-look site."""
