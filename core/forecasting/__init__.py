"""Forecasts of the mean, the variance, value at risk (VaR) and expected shortfall (ES).

VaR and ES are positive losses, in the units of the returns.
"""
