"""Published data sets, readers for users' own files, and taxon names."""
