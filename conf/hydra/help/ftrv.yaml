app_name: ftrv_pipeline
header: Compute patrol strategies for a team of agents, and track them in MLflow.
footer: --hydra-help lists Hydra's own flags, and `ftrv --help` the tools for maps, plans and sweeps.
template: |
  ${hydra.help.header}

  usage: python -m ftrv_pipeline [-m] [--config-dir FOLDER] [--repeat RESULT] KEY=VALUE ...

    python -m ftrv_pipeline graph=grid graph.size=3 agent.count=3       one job
    python -m ftrv_pipeline -m kappa=0,1 alpha=0,0.5                    a sweep
    python -m ftrv_pipeline graph=file graph.path=MAP                   your own map
    python -m ftrv_pipeline -m graph=random_grid graph.seed=0,1,2       random graphs
    python -m ftrv_pipeline 'baselines=[cr,sebs]'                       the plan beside other patrols, or =all
    python -m ftrv_pipeline objective=intervals graph.interval=4 agent.count=auto
                                                                        the fewest agents that will do
    python -m ftrv_pipeline --repeat FOLDER/result.json                 an earlier job again
    python -m ftrv_pipeline --config-dir mine optimiser=NAME            your own optimiser or graph

  Choose with GROUP=NAME:

  $APP_CONFIG_GROUPS
  Set with KEY=VALUE, such as agent.memory=3:

  $CONFIG
  ${hydra.help.footer}
