# Dependencies are declared in pyproject.toml and pinned in constraints.txt.
name: tricycle-lib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[lab,test]
