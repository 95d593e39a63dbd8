"""Fixed routes, descent, and the search over them."""
