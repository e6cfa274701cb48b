"""Fitting a model: the QMLE, its starting values, refits of draws and standard errors."""
