"""The reserve that each area needs, has and lacks (Bompard et al. 2018, sections 2, 5.3)."""
