"""The functions that draw a quick-look site's figures. They are imported only when needed."""
