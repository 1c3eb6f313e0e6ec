# `make docs` builds the manual into site/. It opens from the disk, and needs no network.
site_name: calibrate
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  /site/*.py
  __pycache__/

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - Workbench: workbench.md
      - Gallery: gallery.md
      - Glossary: glossary.md
  - Guide:
      - Write and test a code: codes.md
      - Compare codes: comparing.md
      - Fit the factors: calibration.md
      - Use measurements: measurements.md
      - Resistance factors: resistance.md
      - Site loads: sites.md
      - Your own loads and members: modelling.md
      - Fatigue: fatigue.md
      - Bridges: bridges.md
      - Large studies: large-studies.md
      - Existing members: assessment.md
      - Trust a result: trust.md
      - Write a paper: publishing.md
  - Reference:
      - Contents: reference/README.md
      - Files: reference/files.md
      - Calibration: reference/calibration.md
      - Assessment: reference/assessment.md
      - Korányi and Lind: reference/proposals.md
      - Commands: reference/commands.md
      - Measurements and tables: reference/measurements.md
      - Resistance procedures: reference/resistance.md
      - Checks of a code: reference/checks.md
      - Python: reference/python.md
      - Results: reference/results.md
  - Library:
      - Sources and names: reference/library.md
      - Codes: reference/codes.md
      - Statistics: reference/statistics.md
      - Studies: reference/studies.md
      - Papers: reference/papers.md
  - Background:
      - Theory: reference/theory.md
      - Validation: reference/validation.md
      - Timings: reference/timings.md
      - Architecture: reference/architecture.md
      - Contributing: contributing.md

theme:
  name: material
  font: false  # the theme would fetch its fonts
  palette: { primary: blue grey }
  features: [navigation.sections, content.code.copy]

extra:
  generator: false
  polyfills: [site/iframe-worker.js]  # the offline plugin would fetch one
extra_css: [site/manual.css]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }  # some keys come through **settings
            heading_level: 3
            members: false
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # as GitHub does
  - pymdownx.details
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
