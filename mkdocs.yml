site_name: pbce
site_description: Parametric Bayesian estimation of wireless channels
use_directory_urls: false  # so that the site can be read from a folder

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

nav:
  - Use:
      - index.md
      - recipes.md
      - conventions.md
      - arrays.md
      - front-ends.md
      - learning.md
      - flags.md
      - diagnosis.md
      - choosing.md
      - files.md
      - studies.md
      - own-studies.md
      - clusters.md
      - Sionna: sionna.md
      - reference.md
  - Background:
      - method.md
      - accuracy.md
      - performance.md
      - paper.md
  - Develop:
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
