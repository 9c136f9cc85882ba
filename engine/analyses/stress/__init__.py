"""The stress test: made-up activation, run through the real engine."""
