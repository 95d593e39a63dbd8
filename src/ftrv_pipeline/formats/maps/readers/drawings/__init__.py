"""Maps from graph editors, graph libraries and GIS."""
