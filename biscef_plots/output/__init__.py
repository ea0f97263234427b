"""Writing output: images, animations, BiScEF files, and the messages to the user."""
