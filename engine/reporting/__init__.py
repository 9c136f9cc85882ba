"""Results to pages, plots and words."""
