"""What the workers draw of a day. A run with nothing new imports none of it."""
