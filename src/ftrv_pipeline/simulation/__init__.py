"""Sampling of strategies. It shares no code with the exact solver, so each can check the other.

Read `simulator.py` first. `stepper.py` walks one team, and the other modules measure waits, idleness and
meetings on the sampled patrols.
"""
