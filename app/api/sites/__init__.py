"""The routes of sites that the service remembers."""
