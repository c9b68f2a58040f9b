# Writes the events of an HDF5 file as CSV. A second argument chooses among its tables.
import csv
import re
import sys
from typing import Any

import h5py


def text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def visit(path: str, node: Any) -> None:
    if getattr(node, "ndim", 0) != 1 or not path.startswith("".join(sys.argv[2:]).strip("/")):
        return
    if path.endswith(".__table_column_meta__"):  # astropy describes a table in YAML
        return
    attrs = {key.lower(): value for key, value in {**node.parent.attrs, **node.attrs}.items()}
    yaml = " ".join(map(text, file.get(path + ".__table_column_meta__", [])))
    names = node.dtype.names or [path.split("/")[-1]]
    home = path if node.dtype.names else node.parent.name[1:]
    table = tables.setdefault((re.sub(r"\d+", "", home), home, len(node)), {})
    for i, name in enumerate(names):
        keys = [f"{name}_unit".lower(), f"{name}_units".lower(), f"field_{i}_unit", f"ctafield_{i}_units"]
        own = [] if node.dtype.names else [node.attrs[key] for key in node.attrs if key.lower() in ("unit", "units")]
        units = own + [attrs[key] for key in keys if key in attrs] + re.findall(f"name: {re.escape(name)}, unit: ([^,}}]+)", yaml)
        values = node[name] if node.dtype.names else node[()]
        if values.ndim == 1:
            simulated = re.search(r"(?<![a-z])(mc|true|truth|sim|thrown)", home.lower())
            table[("true " if simulated and re.search(energy, name) else "") + name + "".join(f" [{text(u)}]" for u in units[:1])] = values
    runs[home] = text(next((attrs[key] for key in ("run", "run_id", "run_number", "obs_id") if key in attrs), ""))


energy = r"(?i)energ|^(lg|log|log10)?_?e($|_|rec| )"
file = h5py.File(sys.argv[1])
tables: dict[tuple[str, str, int], dict[str, Any]] = {}
runs: dict[str, str] = {}
file.visititems(visit)
found = {key: table for key, table in tables.items() if any(re.search(energy, name) for name in table)} or tables
if len({(key[0], *table) for key, table in found.items()}) != 1:  # tables that differ only in a number are runs
    sys.exit("Name one table after the file: " + ", ".join(f"/{key[1]} ({key[2]} rows)" for key in found))
out = csv.writer(sys.stdout)
for n, ((_, home, rows), table) in enumerate(found.items()):
    print(f"Taking {rows} rows from /{home}", file=sys.stderr)
    if (runs[home] or len(found) > 1) and not any(name.lower().startswith("run") for name in table):
        table["run"] = [runs[home] or home] * rows
    out.writerows([list(table)] * (n == 0) + [list(map(text, row)) for row in zip(*table.values())])
