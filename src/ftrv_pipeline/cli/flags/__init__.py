"""The flags that several commands take. Each file has those of one topic, and can be read alone."""
