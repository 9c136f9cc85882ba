"""The most profitable market schedule. docs/plan.md has the model."""
