"""What builds the manual: pages derived from the code, and the hooks of the site."""
