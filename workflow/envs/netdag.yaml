# Written by `make generated`. netdag.post-deploy.sh adds netdag 0.2.0 itself.
channels:
- conda-forge
- nodefaults
dependencies:
- python=3.12
- pip
- pip:
  - anndata==0.12.19
  - click==8.5.1
  - filelock==4.6.2
  - h5py==3.16.0
  - Jinja2==3.1.6
  - matplotlib==3.11.2
  - networkx==3.6.1
  - numba==0.68.1
  - numpy==2.4.6
  - pandas==2.3.3
  - psutil==7.2.2
  - pydantic==2.14.4
  - PyYAML==6.0.5
  - scanpy==1.11.5
  - scikit-learn==1.9.1
  - scipy==1.17.1
  - snakemake==9.27.2
  - snakemake-executor-plugin-slurm==2.8.0
  - threadpoolctl==3.8.0
  - tqdm==4.70.2
  - zarr==3.1.6
  - causal-learn==0.1.4.8
