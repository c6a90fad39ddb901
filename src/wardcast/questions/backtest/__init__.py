"""How would the forecasts have done?"""
