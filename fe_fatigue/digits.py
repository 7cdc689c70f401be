"""How a number is written for people. The command line's start imports this, so it imports nothing."""


def four_digits(value: float) -> str:
    return f"{float(f'{value:.4g}'):,.0f}" if 1e3 <= abs(value) < 1e8 else f"{value:.4g}"
