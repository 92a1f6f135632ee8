site_name: optik
site_description: Write an optimisation model once, solve it with any solver, and get a checked answer.
site_dir: build/manual
use_directory_urls: false  # So that the pages can be opened as files.
exclude_docs: |
  *.py
  __pycache__/
  /templates/
hooks: [docs/hooks.py]
watch: [CHANGELOG.md]
extra_css: [style.css]

theme:
  name: material
  font: false  # Web fonts would need a network.
  features: [content.code.copy, navigation.sections, navigation.tabs, navigation.footer, toc.follow]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a repository's viewer makes, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      custom_templates: docs/templates
      handlers:
        python:
          options:
            docstring_style: google
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            extensions: [docs/members.py]
            filters: public
            inherited_members: true
            merge_init_into_class: true
            summary: {classes: true}
            separate_signature: true
            show_signature_annotations: true
            signature_crossrefs: true
            show_if_no_docstring: true
            show_labels: false
            show_root_toc_entry: false
            show_source: false
            show_symbol_type_heading: true
            line_length: 80

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to guides:
      - Models:
          - how-to/cross-checks.md
          - how-to/diagnosis.md
          - how-to/paths.md
          - how-to/sweeps.md
          - how-to/model-files.md
          - how-to/cvxpy-and-pyomo.md
      - Subjects:
          - how-to/subjects/portfolio.md
          - how-to/subjects/cardinality.md
          - how-to/subjects/option-portfolios.md
          - how-to/subjects/options.md
          - how-to/subjects/pensions.md
          - how-to/subjects/dea.md
          - how-to/subjects/hydro.md
          - how-to/subjects/flow.md
          - how-to/subjects/decisions.md
          - how-to/subjects/control.md
          - how-to/subjects/regression.md
          - how-to/subjects/classification.md
          - how-to/subjects/truss.md
      - Extending:
          - how-to/extending/function.md
          - how-to/extending/backend.md
          - how-to/extending/rewrite.md
          - how-to/extending/formulation.md
          - how-to/extending/development.md
  - Reference:
      - reference/language.md
      - reference/solvers.md
      - reference/commands.md
      - reference/file-formats.md
      - reference/mdl.md
      - reference/benchmarks.md
      - optik's own solvers:
          - Linear and integer: reference/algorithms/simplex.md
          - Quadratic: reference/algorithms/quadratic-algorithms.md
          - Interior-point and nonlinear: reference/algorithms/nonlinear-algorithms.md
          - Least squares: reference/algorithms/levenberg-marquardt.md
          - Cardinality: reference/algorithms/cardinality-solver.md
          - Block interior point: reference/algorithms/block-interior-point.md
      - API:
          - Overview: reference/api/index.md
          - optik: reference/api/optik.md
          - optik.extend: reference/api/extend.md
          - classification: reference/api/classification.md
          - control: reference/api/control.md
          - dea: reference/api/dea.md
          - decisions: reference/api/decisions.md
          - flow: reference/api/flow.md
          - hydro: reference/api/hydro.md
          - options: reference/api/options.md
          - pensions: reference/api/pensions.md
          - portfolio: reference/api/portfolio.md
          - regression: reference/api/regression.md
          - samples: reference/api/samples.md
          - truss: reference/api/truss.md
  - Explanations:
      - explanation/certificates.md
      - explanation/architecture.md
  - Changelog: changelog.md
