site_name: terminal-gym
site_description: Gymnasium environments, baselines and agents for container-terminal scheduling
copyright: Copyright © 2026 The terminal-gym contributors. MIT licence.

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Getting started:
      - First steps: getting-started.md
      - Concepts: concepts.md
      - Bring your own data: guides/own-data.md
      - A week in a terminal: guides/whole-terminal.md
  - Guides:
      - Installation: guides/installation.md
      - Environments: guides/environments.md
      - Solvers: guides/solvers.md
      - Your own policy: guides/policies.md
      - Recipes for other libraries: guides/recipes.md
      - Training: guides/training.md
      - Using a trained agent: guides/agents.md
      - Evaluation: guides/evaluation.md
      - Sweeps: guides/sweeps.md
      - Dispatcher: guides/dispatcher.md
      - Spreadsheets: guides/spreadsheets.md
      - Bay plans: guides/bay-plans.md
      - Public benchmark files: guides/benchmark-files.md
      - Reports: guides/reports.md
      - Your own environments and solvers: guides/custom.md
      - "Tutorial: add a problem": guides/tutorial.md
  - The problems:
      - Choosing a problem: problems/index.md
      - Quay cranes: problems/quay-crane.md
      - Quay cranes with time windows: problems/quay-crane-windows.md
      - Unloading: problems/unloading.md
      - Robust unloading: problems/robust-unloading.md
      - AGV loading: problems/agv-loading.md
      - Straddle carriers: problems/straddle-dual-cycle.md
      - Yard storage: problems/yard-storage.md
      - Mixed cross-operation: problems/mixed-cross.md
      - Stochastic environments: problems/live.md
      - The whole terminal: problems/port.md
  - Reference:
      - Command line: reference/command-line.md
      - Files: reference/files.md
      - Glossary: reference/glossary.md
      - Python API:
          - terminal_gym: reference/api/terminal-gym.md
          - Environments and evaluations: reference/api/classes.md
          - terminal_gym.authoring: reference/api/authoring.md
          - terminal_gym.testing: reference/api/testing.md
          - terminal_agents: reference/api/agents.md
          - terminal_baselines: reference/api/baselines.md
  - Results:
      - Schedule quality: results/results.md
      - Stochastic environments: results/live.md
      - The whole terminal: results/port.md
      - Speed: results/speed.md
      - The papers' experiments: results/experiments.md
  - Contributing:
      - How to contribute: contributing/index.md  # docs/hooks.py makes this page from CONTRIBUTING.md
      - Architecture: contributing/architecture.md

hooks:
  - docs/hooks.py
exclude_docs: |
  /hooks.py
  __pycache__/
watch: [CONTRIBUTING.md, terminal_gym, agents/terminal_agents, baselines/terminal_baselines]

theme:
  name: material
  font: false  # web fonts need the network
  icon:
    logo: material/crane
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - navigation.top
    - search.highlight
    - toc.follow
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
      primary: blue grey
      accent: deep orange
      toggle: {icon: material/weather-night, name: Switch to dark mode}
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: blue grey
      accent: deep orange
      toggle: {icon: material/weather-sunny, name: Switch to light mode}

extra_css:
  - assets/manual.css
extra:
  # Without a local copy, the `offline` plugin loads this script from a CDN.
  polyfills:
    - assets/iframe-worker.js

markdown_extensions:
  - admonition  # for a docstring's "Note:" section
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      # The same anchors as on GitHub, so that a link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search:
      # Also split at dots and underscores, so that "check_solver" finds "terminal_gym.testing.check_solver".
      separator: '[\s\-,:!=\[\]()"/_]+|\.(?!\d)'
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [., agents, baselines]
          options:
            docstring_style: google
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            extensions: ["docs/hooks.py:ExampleAsCode"]
            inherited_members: true
            filters: public  # of a module, the names in `__all__`; anything without a docstring is left out
            members_order: [__all__, source]
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            signature_crossrefs: true
            line_length: 80
            show_labels: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true
            show_symbol_type_toc: true
