"""Many small problems in one compiled call: a group's rows, its pivots and its two bounds."""
