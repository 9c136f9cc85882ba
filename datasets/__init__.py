"""From users' files to clean series. Importing the package itself loads nothing heavy."""
