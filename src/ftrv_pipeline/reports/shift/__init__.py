"""What people read about a shift. `account.py` has its sentences, and `write.py` makes its page."""
