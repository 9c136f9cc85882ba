"""Reserve priced as a plant's lost profit (Mahnitko et al.; see docs/study-pricing.md)."""
