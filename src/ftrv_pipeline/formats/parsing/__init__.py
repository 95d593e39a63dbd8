"""Text, tables and documents, however they were saved."""
