"""Which agents get which stops, and in what order."""
