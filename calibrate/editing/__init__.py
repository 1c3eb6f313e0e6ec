"""Editing a study by the keys of its file. A `Draft` holds them, and may be invalid between one edit and the next."""
