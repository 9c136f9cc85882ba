"""Cell ageing: from the SOC of every second to rainflow cycles and calendar stress."""
