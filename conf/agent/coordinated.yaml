# The agents may share memory and random choices.
kind: coordinated
