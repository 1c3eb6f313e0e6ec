# `make docs` builds the manual into site/. It opens from the disk, and needs no network.
site_name: calibrate
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  /site/hooks.py
  __pycache__/

nav:
  - Home: index.md
  - Start:
      - Tutorial: tutorial.md
      - Workbench: workbench.md
      - Gallery: gallery.md
      - Glossary: glossary.md
  - Tasks:
      - How to: how-to.md
      - Calibration: reference/calibration.md
      - Site loads: sites.md
      - Trusting a result: trust.md
      - Existing members: assessment.md
      - Measurements: measurements.md
      - Resistance factors: reference/resistance.md
      - Checking a code: reference/checks.md
      - Fatigue: fatigue.md
      - Bridges: bridges.md
  - Look up:
      - Commands and results: reference/results.md
      - Files: reference/files.md
      - Python: reference/python.md
      - Library: reference/library.md
      - Historical papers: reference/proposals.md
  - Background:
      - Theory: reference/theory.md
      - Validation: reference/validation.md
      - Performance: reference/timings.md
      - Platforms: platforms.md
  - Development:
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
