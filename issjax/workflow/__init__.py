"""Choose the parameters from a sample, then run an immutable pipeline. It knows no files."""
