"""What only the chapters use: their outputs, and the paper's simulations and rivals."""
