"""The table of sample sizes."""

from ..planning.sample_size import Row
from ..store.settings import Settings
from .document import Section


def size_sections(rows: list[Row], settings: Settings, power: float) -> list[Section]:
    def count(row: Row, key: str) -> list[str]:
        return (
            ["", ""]
            if row[key] is None
            else [f"{row[key]:,}", f"{row[f'{key}_low']:,} to {row[f'{key}_high']:,}"]
        )

    sections, skipped = [], {row["scenario"]: row["note"] for row in rows if row["status"] == "no effect"}
    for name in dict.fromkeys(row["scenario"] for row in rows if row["scenario"] not in skipped):
        body = [
            [
                row["method"],
                *count(row, "patients"),
                *count(row, "events"),
                ": ".join(filter(None, [row["status"] * (row["status"] != "ok"), row["note"]])),
            ]
            for row in rows
            if row["scenario"] == name
        ]
        title = (
            f"{name}: both arms together, for {100 * power:g}% power ({settings.alternative}, alpha "
            f"{settings.alpha:g})"
        )
        sections.append(
            Section(
                title,
                (),
                ["method", "patients", "95% interval", "events", "95% interval", "note"],
                body,
                prose=[5],
            )
        )
    closing = (
        "The intervals are Monte Carlo error only. Sizes are not checked here: `bench run` a null scenario "
        f"too. The trials are stored as run {rows[0]['run']}."
    )
    return [
        *sections,
        Section(text=[*(f"Left out: {name}, where {why}." for name, why in skipped.items()), closing]),
    ]
