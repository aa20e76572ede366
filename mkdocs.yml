site_name: fusion-edge
site_dir: build/site
# Pages are plain files, so that the site also opens without a server.
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
hooks: [docs/site/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
watch: [README.md]

theme:
  name: readthedocs
  # The theme would load highlight.js from another host. Pygments colours the code at build time instead.
  highlightjs: false
  navigation_depth: 2
extra_css: [site/code.css, site/manual.css]
markdown_extensions:
  - codehilite: { guess_lang: false }
  - toc: { permalink: "#" }

nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - How to:
      - scenarios.md
      - watching.md
      - deployment.md
      - brokers.md
      - machine.md
      - regions.md
      - data.md
      - roads.md
      - radio.md
      - time.md
      - forecasting.md
      - experiments.md
      - python.md
      - extending.md
      - learning.md
      - work.md
      - serving.md
  - Reference:
      - glossary.md
      - model.md
      - market.md
      - routing.md
      - scheduling.md
      - architecture.md
      - protocol.md
      - interface.md
      - development.md
  - Results:
      - results.md
      - results-paper.md
      - results-forecasting.md
      - results-algorithms.md
      - performance.md
      - benchmarks.md
