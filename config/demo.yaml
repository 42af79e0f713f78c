# What `netdag demo` and `make demo` run: config.yaml as it is shipped, safe from your edits.
results: results
datasets:
  simulated_tissue:
    path: results/example/simulated_tissue.h5ad
    cell_type: null
    size_factors: size_factor
    learners: ges
    resamples: 10
  pbmc:
    path: results/example/pbmc68k.h5ad
  pbmc_paper:
    path: results/example/pbmc68k.h5ad
    preset: paper
    resamples: 0
cell_type: bulk_labels
