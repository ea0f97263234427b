"""The pages and tables of a quick-look site. They are made without reading any records."""
