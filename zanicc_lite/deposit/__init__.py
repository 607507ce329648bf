"""Results as single files, to deposit in an archive or to open in other programs."""
