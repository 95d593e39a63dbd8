app_name: ftrv_pipeline
header: Compute patrol strategies for a team of agents, and track them in MLflow.
footer: --hydra-help lists Hydra's own flags, and `ftrv --help` the tools for maps and strategies.
template: |
  ${hydra.help.header}

  usage: python -m ftrv_pipeline [-m] [--config-dir FOLDER] [--repeat RESULT] KEY=VALUE ...

    python -m ftrv_pipeline graph=grid graph.size=3 agent.count=3       one job
    python -m ftrv_pipeline -m kappa=0,1 alpha=0,0.5                    a sweep
    python -m ftrv_pipeline graph=file graph.path=MAP                   your own map
    python -m ftrv_pipeline --repeat FOLDER/result.json                 an earlier job again
    python -m ftrv_pipeline --config-dir mine optimiser=NAME            your own optimiser

  Choose with GROUP=NAME:

  $APP_CONFIG_GROUPS
  Set with KEY=VALUE, such as agent.memory=3:

  $CONFIG
  ${hydra.help.footer}
