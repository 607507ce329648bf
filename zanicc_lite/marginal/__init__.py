"""Our own method: the integrated likelihood, its priors, histories and diagnostics."""
