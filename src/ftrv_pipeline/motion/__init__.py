"""What one agent can do in a tick, and what it sees and occupies."""
