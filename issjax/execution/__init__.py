"""Stream any function over a file: pieces, processes and resuming. It knows no geophysics."""
