"""How a design confounds effects: by its points alone, or within one model."""
