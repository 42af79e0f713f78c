# The analysis in section 6 of the paper. Download GSE75748_sc_cell_type_ec.csv.gz (Chu et al.
# 2016) from GEO series GSE75748 into data/, then run
#   snakemake --cores all --configfile config/gse75748.yaml
datasets:
  gse75748:
    path: data/GSE75748_sc_cell_type_ec.csv.gz

preset: paper

# Cells are named like H1_Exp1.001, where H1 is the type.
cell_type_pattern: '^([^_]+)_'

# The paper's three cell networks. BIC chooses among them.
n_blocks: [383, 519, 698]

genes: [
  CD34, CER1, CST1, CXCR4, DLK1, DNMT3B, EOMES, EPAS1, ERBB4, FOXA2, FOXQ1, GABRP, GATA2, GATA3,
  GATA4, GATA6, GDF3, GNG11, GSC, HAND1, HAPLN1, HNF4A, IFI16, IGFBP3, LECT1, LEFTY1, LEFTY2,
  LHX1, MAP2, MAPK10, MT1X, MTUS2, MYCT1, NANOG, NODAL, PAPPA2, PAX3, PAX6, PECAM1, PMAIP1,
  POU5F1, PRDM14, SOX17, SOX2, SOX9, TNFSF10, TRIM55, VTCN1, ZFHX4, ZFP42, ZSCAN10
]
