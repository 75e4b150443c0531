"""Start categories by time offline, as the columns of `units`."""

from collections.abc import Sequence


def start_cost_columns(
    categories: Sequence[tuple[float, float]], min_down_h: float
) -> dict[str, float | None]:
    """`categories` holds up to three of (hours offline from which it applies, cost), hottest first.

    A category that ends within the minimum down time can never apply, and is left out.
    """
    ends_h = [after_h for after_h, _ in categories[1:]] + [float("inf")]
    hot, *colder = [c for c, end_h in zip(categories, ends_h, strict=True) if end_h > min_down_h]
    warm = colder[0] if len(colder) == 2 else (None, None)
    cold = colder[-1] if colder else (None, None)
    return {
        "startup_cost": hot[1],
        "warm_after_h": warm[0],
        "warm_startup_cost": warm[1],
        "cold_after_h": cold[0],
        "cold_startup_cost": cold[1],
    }
