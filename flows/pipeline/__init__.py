"""The order of the stages, for one model, one series and a whole job. No Prefect."""
