"""What a column of a job file can mean: each field's name, and the words that a page shows."""

from collections.abc import Mapping

MEANINGS = {
    "id": "Job id",
    "arrival": "Order date",
    "due": "Due date",
    "release": "Earliest start",
    "completed": "Job completed at",
    "status": "Status",
    "step_status": "Status of the step",
    "step": "Step number",
    "assembly": "Number of the sub-assembly",
    "activity": "Operation",
    "machine": "Machine or work centre",
    "ordered": "Quantity to make",
    "quantity": "Quantity made",
    "remaining": "Quantity still to make",
    "unit_quantity": "Step's quantity for one unit",
    "run_hours": "Run hours",
    "run_minutes": "Run minutes",
    "unit_hours": "Run hours for one unit",
    "unit_minutes": "Run minutes for one unit",
    "setup_hours": "Setup hours",
    "setup_minutes": "Setup minutes",
    "lead_days": "Lead days",
    "lead_hours": "Lead hours",
    "family": "Setup family",
    "cost": "Cost of the step",
    "start": "Actual start",
    "end": "Actual end",
    "lifecycle": "Start or complete",
    "worker": "Operator",
    "functions": "List of operations",
    "quantities": "List of quantities",
    "product": "Product",
    "revenue": "Order value",
    "priority": "Priority, highest first",
    "destination": "Destination",
    "late_penalty": "Penalty if late",
    "shops": "Allowed shops",
    "required": "Never decline",
    "revision": "Revision of the order",
    "profit": "Profit at each shop",
    "delivery_hours": "Delivery hours from each shop",
    "attributes": "Attributes, as JSON",
    "steps_by_shop": "Steps at each shop, as JSON",
    "on_decline": "If the revision is declined",
    "arrival_date": "Day of the order, if its time stands apart",
    "due_date": "Day due, if its time stands apart",
    "release_date": "Day of the earliest start, if its time stands apart",
    "completed_date": "Day completed, if its time stands apart",
    "start_date": "Day of the actual start, if its time stands apart",
    "end_date": "Day of the actual end, if its time stands apart",
}


def columns_as_chosen(chosen: Mapping[str, str], before: Mapping[str, str]) -> dict[str, str]:
    """`ReadOptions.columns` from a form that gives each header a field, or "" for none.

    `before` is the reading that the form showed: a field that has lost its column is turned off.
    """
    return dict.fromkeys(before, "") | {field: header for header, field in chosen.items() if field}
