"""MaxCombo."""

from bench import Alternative, Chunk, Results, method
from bench.survival import families, fleming_harrington_weight, most_extreme

_MOST_WEIGHTS = 8
_KNOWN_AS = {
    "Lee (1996)": "weights=0/0+2/0+0/2+2/2",
    "Lee (2007)": "weights=1/0+0/1",
    "Karrison (2016)": "weights=0/0+1/0+0/1",
    "VWLR": "weights=0/0+1/0+0/1",
}
_LATE = (
    "Its weights with gamma above 0 discount early events, so it can claim benefit for a treatment whose "
    "survival is never better than control's."
)


def _exponents(weights: str, **_: object) -> list[tuple[float, float]]:
    try:
        pairs = [
            (float(rho), float(gamma)) for rho, gamma in (pair.split("/") for pair in weights.split("+"))
        ]
    except ValueError:
        pairs = []
    if not (0 < len(pairs) <= _MOST_WEIGHTS and all(0 <= value <= 50 for pair in pairs for value in pair)):
        raise ValueError(
            f"weights must be up to {_MOST_WEIGHTS} pairs rho/gamma between 0 and 50, joined by +, "
            "such as weights=0/0+0/0.5+0.5/0.5."
        )
    return pairs


@method(
    "maxcombo",
    ticked="",
    title="MaxCombo",
    family=families.COMBINED,
    known_as=_KNOWN_AS,
    chunked=True,
    validate=_exponents,
    caveat=lambda weights, **_: _LATE if any(gamma > 0 for _, gamma in _exponents(weights)) else "",
    adjusted=False,
    stratified="stratified",
)
def maxcombo(
    chunk: Chunk, *, weights: str = "0/0+0/1+1/0+1/1", stratified: bool = False, alternative: Alternative
) -> Results:
    """MaxCombo: the most extreme of several G-rho-gamma statistics (Lin et al. 2020).

    `weights` lists rho/gamma pairs. z is the winning statistic, and p the tail of the maximum under
    the statistics' joint normal law.
    """
    table, exponents = chunk.strata(stratified).parts.risk_table, _exponents(weights)
    winner, fields = most_extreme(
        chunk, stratified, [fleming_harrington_weight(table, *pair) for pair in exponents], alternative
    )
    return Results(
        **fields,
        notes={
            f"FH({rho:g},{gamma:g}) is the most extreme": winner == k
            for k, (rho, gamma) in enumerate(exponents)
        },
    )
