"""The rows that the Nordic products add to the table of totals."""

from hertzbank.kernels.totals import Total, income, with_own_totals

TOTALS, TOTAL = with_own_totals(
    income("paid_fcr_n", "fcr_n_revenue", "fcr_n"),
    income("paid_fcr_d_up", "fcr_d_up_revenue", "fcr_d_up"),
    income("paid_fcr_d_down", "fcr_d_down_revenue", "fcr_d_down"),
    income("unpaid_fcr_n", "fcr_n_revenue", "fcr_n", "fcr_n_lost_revenue"),
    income("unpaid_fcr_d_up", "fcr_d_up_revenue", "fcr_d_up", "fcr_d_up_lost_revenue"),
    income("unpaid_fcr_d_down", "fcr_d_down_revenue", "fcr_d_down", "fcr_d_down_lost_revenue"),
    income("paid_nem_energy", "nem_energy_revenue", "imbalance"),
    income("paid_fcr_n_energy", "fcr_n_energy_revenue", "imbalance"),
    Total("fcr_n_nem_seconds", "s"),
    Total("fcr_d_up_nem_seconds", "s"),
    Total("fcr_d_down_nem_seconds", "s"),
    Total("fcr_n_aem_seconds", "s"),
    Total("fcr_d_up_aem_seconds", "s"),
    Total("fcr_d_down_aem_seconds", "s"),
    Total("nem_energy_mwh", "MWh", price="imbalance"),
    Total("fcr_n_energy_mwh", "MWh", price="imbalance"),
    Total("sold_mw_hours", "MW h"),
    Total("unavailable_mw_hours", "MW h"),
)
