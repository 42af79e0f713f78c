"""The pipeline. The workflow and `netdag.infer` call these same functions.

    prepare → measure → cell_network → dependence → decorrelate → learn → compare → consensus

Each step is a folder with its entry points in `step.py`, and with a rule file of the same name.
`diagnostics` then describes the fit for the report.
"""
