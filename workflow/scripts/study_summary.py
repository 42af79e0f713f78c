from netdag.jobs.job import running
from netdag.simulate.study.figures import draw_figures, save_figures
from netdag.simulate.study.plan import Plan
from netdag.simulate.study.tables import before_and_after, paper_tables, read_runs, write_tables

with running(snakemake):
    plan = Plan(snakemake.params.size, snakemake.params.structures)
    runs = {name: read_runs(paths) for name, paths in snakemake.input.items()}
    write_tables(paper_tables(plan, runs["ordered"]), snakemake.output)
    write_tables({"decorrelation": before_and_after(runs["unordered"])}, snakemake.output)
    save_figures(draw_figures(plan, **runs), snakemake.output)
