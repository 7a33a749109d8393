# conda env create -f environment.yml && conda activate mono
# pip install --no-deps --no-build-isolation --editable .
name: mono
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - c-compiler
  - pip
  - charset-normalizer>=3.3
  - cloudpickle>=3.0
  - cython-lint>=0.16
  - cython>=3.1
  - dask>=2024.8
  - distributed>=2024.8
  - furo>=2024.8
  - hypothesis>=6.100
  - joblib>=1.4
  - jupyterlab>=4.2
  - jupytext>=1.16
  - matplotlib>=3.8
  - meson-python>=0.17
  - mypy>=1.11
  - myst-nb>=1.1
  - narwhals>=2.0
  - nbconvert>=7.16
  - nbval>=0.11
  - ninja>=1.11
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - playwright>=1.48
  - polars>=1.0
  - pooch>=1.8
  - psutil>=6.0
  - pyarrow>=16.0
  - pytest-xdist>=3.6
  - pytest>=8.2
  - python-build>=1.2
  - pyyaml>=6.0
  - rdata>=0.11
  - ruff>=0.6
  - scipy>=1.15
  - sphinx>=8.0
  - tabulate>=0.9
  - threadpoolctl>=3.8
  - tqdm>=4.66
