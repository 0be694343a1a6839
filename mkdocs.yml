site_name: riverdrift
site_dir: out/site
use_directory_urls: false
strict: true
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
theme:
  name: readthedocs
  highlightjs: false
hooks:
  - scripts/api_page.py
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            allow_inspection: false
            show_source: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_if_no_docstring: true
            filters: ["!^_", "!^positional$"]
nav:
  - index.md
  - install.md
  - Tasks:
      - persistence.md
      - invasion.md
      - networks.md
      - flows.md
      - fitting.md
      - cluster.md
  - Reference:
      - scenario.md
      - species.md
      - commands.md
      - api.md
      - data.md
      - assessment.md
      - output.md
      - parallel.md
  - How it works:
      - method.md
      - theory.md
      - comparison.md
      - verification.md
      - performance.md
      - architecture.md
