"""The reliability of a second circuit beside a branch."""

from dataclasses import replace

from networks.grid import Branch, Grid


def second_circuit(grid: Grid, branch: Branch) -> Branch:
    """A branch like this one.

    Beside a section of a teed circuit, it has that section's share of the failures.
    """
    circuit = grid.circuit_of.get(branch.id)
    if circuit is None:
        return branch
    if circuit.failure_rate_per_year is None:
        return replace(branch, availability=circuit.availability)
    lengths_km = [each.length_km or 0 for each in grid.branches if each.id in circuit.sections]
    share = 1 / len(lengths_km)
    if all(lengths_km):
        share = (branch.length_km or 0) / sum(lengths_km)
    per_year = share * circuit.failure_rate_per_year
    return replace(branch, failure_rate_per_year=per_year, repair_hours=circuit.repair_hours)
