"""Teams, their rules, and the chain that a strategy induces."""
