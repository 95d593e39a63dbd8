# `make docs` builds the manual. docs/hooks.py adds the files, so paths here begin at the root of the repository.
site_name: ftrv_pipeline
site_dir: build/manual
use_directory_urls: false
strict: true
hooks: [docs/hooks.py]

theme:
  name: material
  font: false # The default font would come from the network.
  features: [navigation.sections, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            docstring_section_style: list
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            filters: ["!^_", "!^(bound|best_routes|consider|winner|routes_value|plan_routes|require_plan|planning|ground|route_sets|patrolled|off_docks|uses_intervals|is_auto|record|relay)$"]

nav:
  - Start:
      - Overview: README.md
      - docs/tutorial.md
      - CHANGELOG.md
  - How to:
      - docs/maps.md
      - docs/floor_plans.md
      - docs/intervals.md
      - docs/plans.md
      - docs/collisions.md
      - docs/fleets.md
      - docs/shifts.md
      - docs/driving.md
      - docs/sweeps.md
      - docs/comparing.md
      - docs/experiments.md
      - docs/clusters.md
      - docs/python.md
      - docs/benchmarks.md
      - CONTRIBUTING.md
  - Reference:
      - docs/configuration.md
      - docs/objectives.md
      - docs/files.md
      - docs/reference.md
      - docs/glossary.md
  - Background:
      - docs/method.md
      - docs/routes.md
      - docs/evaluation.md
      - docs/bounds.md
      - docs/results.md
      - docs/speed.md
      - docs/architecture.md
