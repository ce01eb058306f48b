"""The methods that are compared, and where each finds its levels in a recommendation."""

RECOMMENDED = "recommended"
CURRENT = "current"
LABELS = {
    RECOMMENDED: "Recommended",
    "paper": "Paper's I",
    "trigger": "Exact trigger",
    "textbook": "Textbook min/max",
    "croston_sba": "Croston-SBA",
    CURRENT: "Current levels",
}

# A method's columns in the table of levels are METHOD_NAME, for those names that it has.
FROM_RECOMMENDATIONS = {
    RECOMMENDED: {
        "order_up_to": "order_up_to",
        "reorder_point": "reorder_point",
        "trigger_size": "trigger_size",
        "fill_rate": "fill_rate",
        "cost": "expected_cost",
        "daily_demand": "daily_demand",
    },
    "paper": {
        "order_up_to": "paper_i",
        "trigger_size": "threshold",
        "fill_rate": "paper_fill_rate",
        "cost": "paper_true_cost",
        "daily_demand": "daily_demand",
    },
    "trigger": {
        "order_up_to": "trigger_i",
        "trigger_size": "threshold",
        "fill_rate": "trigger_fill_rate",
        "cost": "trigger_cost",
        "daily_demand": "daily_demand",
    },
}
