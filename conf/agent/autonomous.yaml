# Each agent has a memory and random choices of its own.
kind: autonomous
