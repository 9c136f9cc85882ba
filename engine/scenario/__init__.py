"""What the user asks: every section, the presets, the checks and the file."""
