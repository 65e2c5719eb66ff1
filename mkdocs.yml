site_name: fourfold
site_dir: build/site
use_directory_urls: false  # so that it opens from the disk too
strict: true
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: readthedocs
  highlightjs: false  # that would come from the network
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start here: index.md
  - Your question:
      - An outbreak: outbreak.md
      - A case-control study: case-control.md
      - A trial: trial.md
      - Matched pairs: pairs.md
      - Rates: rates.md
      - Strata and levels: grouped.md
      - Meta-analysis and pooling: pooling.md
      - Bias: misclassification.md
      - Diagnostic accuracy: diagnostic.md
      - Planning: planning.md
  - Using it:
      - The page in the browser: page.md
      - Files: files.md
      - Results and reports: reports.md
      - From Stata, epiR, SAS or OpenEpi: other-tools.md
      - If you used an earlier version: upgrading.md
  - For methodologists:
      - Choosing an interval: choosing.md
      - Methods: methods.md
      - Coverage and studies: coverage.md
      - Published studies: published.md
      - Accuracy and speed: accuracy.md
  - Reference:
      - Python: python.md
      - Bibliography: bibliography.md
