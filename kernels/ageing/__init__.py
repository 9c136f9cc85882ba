"""One-second SOC to cycles and stress on the cells."""
