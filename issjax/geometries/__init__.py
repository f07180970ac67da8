"""Stack, cube, gathers, line and patch. Each owns its defaults, samples and neighbours."""
