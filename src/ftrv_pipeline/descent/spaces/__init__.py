"""The strategies of one shape, as a chain with every move that they could make."""
