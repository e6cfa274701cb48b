"""Every public call and result class. They work in memory, and give the pipeline's numbers."""
