"""The model of the paper, a rule a function. Both engines call these."""
