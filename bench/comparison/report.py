"""The figures of a run, as Markdown."""

from dataclasses import dataclass, field
from statistics import median


def digits(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def spread(values: list[float], unit: str) -> str:
    """The median, and the least and greatest value."""
    if unit == " s" and median(values) < 1:
        values, unit = [1000 * value for value in values], " ms"
    middle = digits(median(values)) + unit
    return middle if len(values) == 1 else f"{middle} ({digits(min(values))} to {digits(max(values))})"


@dataclass(frozen=True)
class Target:
    bound: float
    is_upper: bool = False

    def judge(self, value: float) -> str:
        is_met = value <= self.bound if self.is_upper else value >= self.bound
        return f"{'at most' if self.is_upper else 'at least'} {self.bound:g}: {'met' if is_met else 'MISSED'}"


@dataclass
class Table:
    columns: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def add_pairs(
        self, work: str, pairs: list[tuple[float, float]], unit: str, target: Target | None
    ) -> None:
        """Each pair was measured back to back, so each has its own ratio: the second over the first."""
        ratios = [second / first for first, second in pairs]
        sides = [spread([pair[side] for pair in pairs], unit) for side in (0, 1)]
        self.rows.append([work, *sides, spread(ratios, ""), target.judge(median(ratios)) if target else ""])

    def markdown(self) -> str:
        lines = [self.columns, ["---"] * len(self.columns), *self.rows]
        return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


@dataclass
class Report:
    agreement: Table = field(default_factory=lambda: Table(["Agreement", "Difference", "Bound"]))
    versus: Table = field(default_factory=lambda: Table(["Work", "Lode", "Peer", "Peer / Lode", "Target"]))
    scaling: Table = field(
        default_factory=lambda: Table(["Scaling from A to B", "A", "B", "B / A", "Target"])
    )
    alone: Table = field(default_factory=lambda: Table(["Work", "Lode", "Target, in seconds"]))
    notes: list[str] = field(default_factory=list)
    agrees: bool = True

    def add_difference(self, what: str, difference: float, bound: float) -> None:
        self.agrees = self.agrees and difference <= bound
        self.agreement.rows.append(
            [what, f"{difference:.1e}", Target(bound, is_upper=True).judge(difference)]
        )

    def markdown(self) -> str:
        tables = [self.agreement, self.versus, self.scaling, self.alone]
        notes = "\n".join(f"- {note}" for note in self.notes)
        return "\n\n".join([*(table.markdown() for table in tables if table.rows), notes]).strip()
