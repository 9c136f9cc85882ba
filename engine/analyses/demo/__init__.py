"""The runs of `hertzbank demo`, in a file for each family that has some. Their data are made up."""
