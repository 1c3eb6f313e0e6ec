"""The workbench: a browser interface to the library, with no reliability calculation of its own.

Every field edits the keys of a study file, through `calibrate.editing`. A change gets a preview at once. Then a worker
process calls `calibrate.run` on that file, so the command line repeats the run exactly. Only `screens` needs Streamlit.
"""
