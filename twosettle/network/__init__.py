"""The DC network: power flow, islands, contingencies, shift factors and losses."""
