"""From stored runs to verdicts, tables, figures and the summary. Nothing here can change a run."""
