site_name: pvqcv
site_description: People counting on an ordinary CPU, and a toolkit for pyramid vector quantisation.
site_dir: out/site
use_directory_urls: false  # so that it can be read from the disk
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # which it would fetch from the internet
extra_css: [site.css]
markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
hooks: [scripts/generate_reference.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            # A constructor's parameters are in its class's docstring, and several take **options.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Tutorials:
      - tutorials/count-a-door.md
      - tutorials/pvq-in-ten-minutes.md
  - How-to:
      - how-to/run-the-service.md
      - how-to/use-the-page.md
      - how-to/home-assistant.md
      - how-to/recorders-folder.md
      - how-to/own-loop.md
      - how-to/own-detector.md
      - how-to/move-from-opencv.md
      - how-to/adapt.md
      - how-to/train.md
      - how-to/match.md
      - how-to/compress.md
      - how-to/develop.md
  - Explanation:
      - explanation/tracking.md
      - explanation/detector.md
      - explanation/models.md
      - explanation/training.md
      - explanation/performance.md
      - explanation/pvq.md
      - explanation/fpga.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/service.md
      - reference/sources.md
      - reference/streams.md
      - reference/outputs.md
      - reference/datasets.md
      - reference/stored-files.md
      - reference/fpga-designs.md
      - reference/paper.md
      - reference/glossary.md
