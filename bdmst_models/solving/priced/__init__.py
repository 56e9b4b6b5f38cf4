"""LPs and the MIP on arrays, with few arcs in HiGHS and the others priced by its duals."""
