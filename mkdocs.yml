site_name: pbce
site_description: Parametric Bayesian estimation of wireless channels
use_directory_urls: false  # so that the site can be read from a folder

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

nav:
  - Estimate a channel:
      - index.md
      - recipes.md
      - files.md
      - conventions.md
      - choosing.md
  - Describe your hardware:
      - arrays.md
      - front-ends.md
      - learning.md
  - Judge a result:
      - flags.md
      - diagnosis.md
  - Compare estimators:
      - studies.md
      - own-studies.md
      - clusters.md
      - Sionna: sionna.md
      - paper.md
  - Look up:
      - reference.md
      - method.md
      - mechanisms.md
      - accuracy.md
      - performance.md
  - Work on pbce:
      - development.md
      - architecture.md
      - adding-an-estimator.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            line_length: 90
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
