"""Files: saved fits and posteriors, the checkpoints of studies, and the models of R."""
