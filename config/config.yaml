# The data sets that `snakemake --cores all` analyses. As shipped, this is the demo.
# config/README.md describes every setting.

# Each data set gets a folder of its own in here.
results: results

datasets:
  # The name of the result folder.
  pbmc:
    # An .h5ad file, or another format in docs/inputs.md. The workflow makes this one itself,
    # from the 700 blood cells that scanpy installs.
    path: results/example/pbmc68k.h5ad
  pbmc_regulons:
    path: results/example/pbmc68k.h5ad
    # A setting here overrides the one below. This data set gets transcription factors' regulons.
    preset: regulons
  pbmc_paper:
    path: results/example/pbmc68k.h5ad
    # This one follows the published procedure.
    preset: paper

# The obs column of cell types. Cells are clustered within each type, and differences between
# types are removed. Leave it out if you have no labels.
cell_type: bulk_labels

# The network is learned among this many of the most variable genes. To choose them yourself,
# set `genes` to a list or a file. The other genes show which cells are related.
n_genes: 100

# Refits behind each edge's confidence. Use 0 for a first look, and 100 for a final figure.
resamples: 20

# The same input, settings and seed give the same tables.
seed: 0
