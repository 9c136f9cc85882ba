"""Money and ageing. Importing the package itself loads nothing heavy."""
