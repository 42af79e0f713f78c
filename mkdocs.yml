site_name: netdag
site_description: Gene regulatory networks from single cells that are not independent
site_dir: build/site
# Pages link to each other's files, so the site also opens without a server.
use_directory_urls: false

theme:
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer, search.highlight]

nav:
  - Start: index.md
  - Tutorials:
      - tutorials/tissue.md
      - tutorials/cell-types.md
      - tutorials/screen.md
      - tutorials/conditions.md
  - Reading a result:
      - trust.md
      - report.md
      - messages.md
      - glossary.md
  - Guides:
      - related-cells.md
      - tissue.md
      - regulons.md
      - screens.md
      - conditions.md
      - cluster.md
  - Reference:
      - inputs.md
      - preparation.md
      - settings.md
      - outputs.md
      - api.md
      - simulation.md
  - Behind the results:
      - benchmarks.md
      - method.md
      - learners.md
      - paper.md
      - contributing.md

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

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
            heading_level: 3
            show_root_heading: true
            show_source: false
            separate_signature: true
            filters: ["!^_"]
