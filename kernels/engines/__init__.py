"""The two engines that take a fleet through its data: by the second, and by the block."""
