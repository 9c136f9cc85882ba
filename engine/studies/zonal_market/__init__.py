"""A zonal day-ahead market, then redispatch (Bompard et al. 2018, sections 3 to 5)."""
