# Dependencies are declared in pyproject.toml and pinned in constraints.txt.
# Binder reads this file too, unless there is a folder named binder or .binder.
name: tricycle-lib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[lab,test]
      # Binder starts JupyterLab through this package, and its own copy is too old for our JupyterLab.
      - notebook
