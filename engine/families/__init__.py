"""What differs between families of products: one object each, and the way to find it."""
