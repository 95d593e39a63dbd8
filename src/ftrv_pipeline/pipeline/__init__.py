"""The experiment pipeline, which takes a Hydra command line and leaves files and MLflow runs.

Read `run_launch.py` first. `config` checks the settings, `workers` run the jobs, and `state` holds the files
through which they report. The supervisor watches those files, `tracking` copies them to MLflow, and `output`
shows them to the user. `python_launch.py` starts a launch from Python, and `runs` reads one back as a table.
"""
