"""The names and units of a study file, and the measurements of a fit, as the report shows them."""

import contextlib
import re
from typing import Any

from asktell.config.toml_tables import ValidationErrors, text
from asktell.simulator.formulas import Formula, FormulaError
from asktell.simulator.quantities import VALUE, Quantities
from asktell.simulator.readers import Reader

_MAX_NAME_LENGTH = 40
_LABEL = re.compile(
    r"(?:\(\?\w+\))?(?:\^|\\b|\\s[*+]| [*+]?)*+([^\W\d][\w -]*?)(?:[ :=]|\\s[*+]?)[ *+:=\\s]*\("
)


def labels_of(top: dict[str, Any], quantities: Quantities, errors: ValidationErrors) -> dict[str, Any]:
    objective = _as_table(top.get("objective"))
    tables = {VALUE: ("objective", objective)}
    for heading in ("parameters", "objectives", "constraints", "outputs"):
        tables |= {
            name: (f"{heading}.{name}", _as_table(each)) for name, each in _as_table(top.get(heading)).items()
        }
    units: dict[str, str] = {}
    for name, (place, table) in tables.items():
        with errors.at(place):
            units |= {name: text("unit", table["unit"])} if table.get("unit", "") != "" else {}
    for name, source in quantities.objectives.items():
        if isinstance(source, Formula) and source.text.strip() in units:
            units.setdefault(name, units[source.text.strip()])
    label = _name_of(quantities)
    if isinstance(quantities.objective, Formula) and label in units:
        units.setdefault(VALUE, units[str(label)])
    with errors.at("objective"):
        label = text("name", objective["name"]) if "name" in objective else label
    fit = [] if errors.found else [_measurements(formula, quantities) for formula in quantities.residuals]
    return {"objective": label, "units": units, "outputs": list(quantities.outputs), "fit": fit}


def _as_table(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _name_of(quantities: Quantities) -> str | None:
    """What the study file calls its objective in passing: in a short formula, a key, or a pattern's label."""
    source, name = quantities.objective, None
    if quantities.residuals:
        name = "sum of squares"
    elif isinstance(source, Formula):
        name = source.text.strip()
    elif isinstance(source, Reader):
        label = _LABEL.match((source.pattern or "")[:200])
        name = source.key or (label[1] if label else None)
    return name if name and len(name) <= _MAX_NAME_LENGTH else None


def _measurements(formula: Formula, quantities: Quantities) -> dict[str, Any]:
    """What a residual compares the simulation with. Its `size` is None where that is not evident."""
    entry: dict[str, Any] = dict.fromkeys(
        ("size", "measured", "measured_name", "simulated_name", "x", "x_name")
    )
    if quantities.used_by(formula).isdisjoint([*quantities.tables, *quantities.data]):
        entry["size"] = 1
    elif comparison := formula.comparison(quantities.data):
        with contextlib.suppress(FormulaError):
            measured = comparison.measured.vector(quantities.data).tolist()
            entry |= {"size": len(measured), "measured": measured, "measured_name": comparison.measured.text}
            entry["simulated_name"] = comparison.simulated.text
            if comparison.abscissa and len(x := comparison.abscissa.vector(quantities.data)) == len(measured):
                entry |= {"x": x.tolist(), "x_name": comparison.abscissa.text}
    return {"formula": formula.text} | entry
