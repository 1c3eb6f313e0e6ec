"""Edits to a draft, as the fields and tables of the workbench make them. None of this needs Streamlit."""
