"""Compiled arithmetic: arrays and named tuples in and out. Not a public interface."""
