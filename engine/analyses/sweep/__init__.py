"""Many scenarios over the same data: the grid, the threads, the saved parts and the cluster."""
