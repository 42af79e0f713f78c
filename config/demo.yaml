# What `netdag demo` and `make demo` run: config.yaml as it is shipped, safe from your edits.
results: results
datasets:
  pbmc:
    path: results/example/pbmc68k.h5ad
  pbmc_regulons:
    path: results/example/pbmc68k.h5ad
    preset: regulons
  pbmc_paper:
    path: results/example/pbmc68k.h5ad
    preset: paper
cell_type: bulk_labels
