"""A module or a folder for each question that a user can ask of a battery."""
