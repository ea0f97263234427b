"""From what the user names to tables: finding files, telling their format and reading them."""
