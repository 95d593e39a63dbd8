"""Sampling of patrols. It shares no code with the exact solver, so each can check the other.

Read `simulator.py` first, which samples a strategy; `stepper.py` walks one of its teams. `runner.py` measures
idleness and meetings on any patrol, and `waits.py` samples the wait from one configuration.
"""
