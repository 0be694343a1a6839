"""Each kind of river: one module that turns its table in the scenario into a mesh and a flow."""

KINDS = {
    "reach": "reach:ReachRiver",
    "meander": "meander:MeanderRiver",
    "surveyed": "surveyed:SurveyedRiver",
    "imported": "imported:ImportedRiver",
    "network": "network:NetworkRiver",
}
"""The module and the class, by `river.shape`. A command imports only the one that it needs."""
