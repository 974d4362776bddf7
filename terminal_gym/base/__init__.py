"""Files, field types, limits and plugins. Nothing here knows any problem."""
