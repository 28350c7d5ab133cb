"""SquidASM's description of a network in YAML, as a hardware file.

Its names and its defaults are those of QuTech's SquidASM. All its times are in ns.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from itertools import accumulate
from pathlib import Path
from typing import Any

import yaml

from qmux._inputs import units
from qmux._inputs.hardware_file import Datasheet, Entry
from qmux._inputs.keywords import KEYWORDS
from qmux._inputs.numerals import TYPED
from qmux._inputs.spelling import similar_name

# By the type of a device or a link: the default of each key that qmux uses, or None if it has none.
# fmt: off
_DEFAULTS: dict[str, dict[str, float | None]] = {
    "generic": {
        "T1": 1e10, "T2": 1e9, "init_time": 1e4, "two_qubit_gate_time": 1e5, "measure_time": 1e4,
        "two_qubit_gate_depolar_prob": 0.01,
    },
    "nv": {
        "carbon_T1": 1.5e11, "carbon_T2": 1.5e9, "electron_T2": 3e8, "electron_init": 2e3,
        "carbon_init": 3.1e5, "electron_rot_x": 5, "electron_rot_y": 5, "measure": 3.7e3,
        "ec_controlled_dir_x": 5e5, "ec_controlled_dir_y": 5e5, "ec_gate_depolar_prob": 0.008,
        "prob_error_0": 0.05, "prob_error_1": 0.005,
    },
    "heralded": {
        "length": None, "p_loss_init": 0, "p_loss_length": 0.25, "speed_of_light": 2e5,
        "dark_count_probability": 0, "detector_efficiency": 1, "visibility": 1,
        "emission_fidelity": 1, "collection_efficiency": 1, "emission_duration": 0,
    },
    "depolarise": {"fidelity": None, "prob_success": None, "t_cycle": None},
    "perfect": {},
}
_WITHOUT_A_PLACE = (
    "num_qubits", "num_comm_qubits", "single_qubit_gate_time", "single_qubit_gate_depolar_prob",
    "electron_init_depolar_prob", "electron_single_qubit_depolar_prob", "electron_T1",
    "electron_rot_z", "carbon_init_depolar_prob", "carbon_z_rot_depolar_prob", "carbon_rot_x",
    "carbon_rot_y", "carbon_rot_z", "num_resolving", "random_bell_state", "state_delay", "dummy",
)
# fmt: on
_DEVICES, _LINKS = ("generic", "nv"), ("heralded", "depolarise", "perfect")
_OF_OPTICS = ("t_emit", "t_coh_comm")
# A coherence time of so many ns, or of 0, is how these files switch decay off.
_NO_DECAY = Decimal("1e90")

READINGS = {
    "gate": "SquidASM depolarizes each of a gate's qubits separately, while gate_error depolarizes "
    "both together. A swap between two chips has two such gates, where SquidASM's node needs one",
    "emit": "The time to initialize a qubit stands for the whole preparation of an attempt",
    "readout": "qmux has one error for both outcomes, and takes their mean",
    "spins": "The carbon spin is taken as the memory, and the electron spin as the communication "
    "qubit",
    "move": "The move into a carbon spin takes its initialization, two electron rotations and two "
    "electron-carbon gates. Each of the two gates counts as one chance to depolarize the qubit",
    "light": "The shares of the light that enter the fibre and that are detected are multiplied",
    "length": "The links' whole length is taken as the distance between the end nodes. Each "
    "heralding station stands at the middle of its segment",
}


class _Part:
    """One device or one link, with SquidASM's default for each number that it leaves out."""

    def __init__(self, name: str, kind: Any, given: Any, kinds: Sequence[str]) -> None:
        self.name, self.kind = name, str(kind).removesuffix("-double-click")
        if self.kind not in kinds:
            raise ValueError(f"{name} has the type {kind}, but qmux reads only {', '.join(kinds)}")
        if not isinstance(given or {}, Mapping):
            raise ValueError(f"{name}: its cfg must be a table of keys and values")
        self.left_out = [key for key in given or {} if key in _WITHOUT_A_PLACE]
        self.given = {str(k): self._number(k, v) for k, v in (given or {}).items() if self._uses(k)}
        for key, default in _DEFAULTS[self.kind].items():
            self._join_arms(key)
            if default is None and key not in self.given:
                raise ValueError(f"{name} has no {key}")

    def __getitem__(self, key: str) -> Decimal:
        return self.given[key] if key in self.given else Decimal(str(_DEFAULTS[self.kind][key]))

    def entry(self, value: Any, *keys: str, reading: str = "") -> Entry:
        source = " and ".join(k if k in self.given else f"SquidASM's default {k}" for k in keys)
        is_assumed = not self.given.keys() & keys
        value = float(value) if isinstance(value, Decimal) else value
        return Entry(value, source, is_assumed, READINGS.get(reading, ""))

    def number(self, key: str, reading: str = "") -> Entry:
        return self.entry(self[key], key, reading=reading)

    def time(self, *keys: str, reading: str = "") -> Entry:
        return self.entry(_seconds(sum(self[key] for key in keys)), *keys, reading=reading)

    def lifetime(self, key: str, reading: str = "") -> Entry:
        value = _seconds(self[key]) if 0 < self[key] < _NO_DECAY else math.inf
        return self.entry(value, key, reading=reading)

    def _uses(self, key: Any) -> bool:
        known = [*_DEFAULTS[self.kind], *_WITHOUT_A_PLACE]
        plain = str(key)[:-2] if self.kind == "heralded" and str(key)[-2:] in ("_A", "_B") else key
        if plain not in known:
            spelt = {each.casefold(): each for each in known}
            nearest = spelt[similar_name(str(key), spelt, least=0) or "dummy"]
            raise ValueError(f"{self.name} has the unknown key {key!r}: the nearest is {nearest}")
        return plain not in _WITHOUT_A_PLACE

    def _number(self, key: str, value: Any) -> Decimal:
        """PyYAML takes 85e6 for text."""
        is_scalar = isinstance(value, str | int | float)
        try:
            if is_scalar and (number := Decimal(str(value))) >= 0:
                is_a_share = "prob" in key or "efficiency" in key or "p_loss_init" in key
                if number <= 1 or not is_a_share:
                    return number
                raise ValueError(f"{self.name}: {key} = {value} must be in [0, 1]")
        except InvalidOperation:
            pass
        shown = f" = {value!r}" if is_scalar else ""
        raise ValueError(f"{self.name}: {key}{shown} must be a number of at least 0, with no unit")

    def _join_arms(self, key: str) -> None:
        """A link may describe its arms A and B apart."""
        arms = [self.given.pop(f"{key}_{arm}", None) for arm in "AB"]
        if arms == [None, None]:
            return
        if key == "length" and None not in arms:
            arms = [sum(filter(None, arms), Decimal(0))]
        if len({self.given.get(key, arms[0]), *arms}) > 1 or arms[0] is None:
            raise ValueError(f"{self.name}: {key}_A and {key}_B differ. Give one {key} for both")
        self.given[key] = arms[0]


def read(path: Path, text: str) -> Datasheet:
    try:
        entries, left_out = _translated(_document(text))
        values = {n: KEYWORDS[n].allowed.read(n, e.value, mark=TYPED) for n, e in entries.items()}
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return Datasheet(entries, values, "A network in SquidASM's layout.", left_out=left_out)


def _document(text: str) -> Mapping[str, Any]:
    try:
        document = yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _Loader)
    except (yaml.YAMLError, RecursionError) as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        raise ValueError(
            f"not valid YAML{f' in line {mark.line + 1}' if mark else ''}: {problem}"
        ) from None
    if not (isinstance(document, Mapping) and document.keys() & {"stacks", "processing_nodes"}):
        raise ValueError(
            "it has no stacks. YAML is read only in SquidASM's layout, so write qmux's own names "
            "in a .toml file"
        )
    return document


class _Loader(yaml.SafeLoader):  # type: ignore[misc]
    """PyYAML alone would keep the last value of a key that is given twice."""

    def compose_mapping_node(self, anchor: Any) -> Any:
        node = super().compose_mapping_node(anchor)
        keys = [key for key, _ in node.value if isinstance(key, yaml.ScalarNode)]
        for key in keys[::-1]:
            if key.value != "<<" and sum(key.value == each.value for each in keys) > 1:
                raise ValueError(f"line {key.start_mark.line + 1}: {key.value} is given twice")
        return node


def _listed(document: Mapping[str, Any], *keys: str) -> list[Mapping[str, Any]]:
    items: Any = next((document[key] for key in keys if document.get(key)), [])
    if not (isinstance(items, list) and all(isinstance(each, Mapping) for each in items)):
        raise ValueError(f"{keys[0]} must be a list of tables, each of which starts with a dash")
    return items


def _field(item: Mapping[str, Any], *keys: str) -> str:
    value = next((item[key] for key in keys if key in item), None)
    if not isinstance(value, str | int):
        raise ValueError(f"a stack or a link has no {keys[0]}")
    return str(value)


def _part(name: str, item: Mapping[str, Any], prefix: str, kinds: Sequence[str]) -> _Part:
    """A value that has slipped out of its cfg would leave a default in its place."""
    known = ("name", "stack1", "stack2", "node1", "node2", f"{prefix}typ", f"{prefix}cfg")
    for key in (key for key in item if key not in known):
        raise ValueError(f"{name} has the unknown key {key!r}: values belong under {prefix}cfg")
    return _Part(name, _field(item, f"{prefix}typ"), item.get(f"{prefix}cfg"), kinds)


def _translated(document: Mapping[str, Any]) -> tuple[dict[str, Entry], tuple[str, ...]]:
    stacks = {
        _field(each, "name"): each for each in _listed(document, "stacks", "processing_nodes")
    }
    wires = _listed(document, "links", "qlinks")
    ends = [(_field(each, "stack1", "node1"), _field(each, "stack2", "node2")) for each in wires]
    links = [_part(f"link {a}-{b}", e, "", _LINKS) for (a, b), e in zip(ends, wires, strict=True)]
    order = _in_a_row(ends)
    inner = [name for name, count in Counter(sum(ends, ())).items() if count > 1 and order]
    names = [name for name in stacks if name in inner] or list(stacks)
    devices = [_part(f"stack {name}", stacks[name], "qdevice_", _DEVICES) for name in names]
    entries = _alike(devices, list(map(_of_a_device, devices)))
    left_out = [key for each in (*devices, *links) for key in each.left_out if key != "dummy"]
    left_out += ["the noise of the end nodes", *["clinks"] * ("clinks" in document)]
    if links:
        of_links = _alike(links, list(map(_of_a_link, links)))
        if links[0].kind == "heralded":
            emitting = entries["t_emit"].value + _seconds(links[0]["emission_duration"])
            of_links["t_emit"] = entries["t_emit"]._replace(value=emitting)
            of_links |= _of_the_row([links[index] for index in order])
            left_out += ["the lengths of links that form no line"] * (not order)
        else:
            left_out += [entries.pop(name).source for name in _OF_OPTICS if name in entries]
            of_links |= {"repeaters": Entry(len(order) - 1, "links")} if order[1:] else {}
        entries |= of_links
    return entries, tuple(dict.fromkeys(left_out))


def _alike(parts: Sequence[_Part], entries: Sequence[dict[str, Entry]]) -> dict[str, Entry]:
    if not parts:
        raise ValueError("it has no stacks")
    first, *others = ({name: e.value for name, e in each.items()} for each in entries)
    for part, other in zip(parts[1:], others, strict=True):
        for name in (name for name in first | other if first.get(name) != other.get(name)):
            raise ValueError(
                f"{parts[0].name} and {part.name} differ in what becomes {name}. qmux reads only "
                "one kind of device and one kind of link from such a file"
            )
    return entries[0]


def _in_a_row(ends: Sequence[tuple[str, str]]) -> list[int]:
    """The links from one end of a line to the other. Empty if they form no line."""
    here = next((name for name, count in Counter(sum(ends, ())).items() if count == 1), None)
    order: list[int] = []
    while len(onward := [i for i, pair in enumerate(ends) if here in pair and i not in order]) == 1:
        order += onward
        here = ends[onward[0]][ends[onward[0]][0] == here]
    return order if len(order) == len(ends) else []


def _of_the_row(links: Sequence[_Part]) -> dict[str, Entry]:
    if not links:
        return {}
    *places, distance = accumulate(each["length"] for each in links)
    found = {"distance": links[0].entry(distance, "length", reading="length")}
    if places:
        found["repeaters"] = Entry(len(places), "links")
    if len({each["length"] for each in links}) > 1:
        found["positions"] = Entry(list(map(float, places)), "length")
    return found


def _of_a_device(device: _Part) -> dict[str, Entry]:
    if device.kind == "generic":
        return _memory(device.lifetime("T1"), device.lifetime("T2")) | {
            "t_emit": device.time("init_time", reading="emit"),
            "t_gate": device.time("two_qubit_gate_time"),
            "gate_error": device.number("two_qubit_gate_depolar_prob", "gate"),
            "t_readout": device.time("measure_time"),
        }
    error, misread = "ec_gate_depolar_prob", ("prob_error_0", "prob_error_1")
    steps = ("carbon_init", "electron_rot_x", "electron_rot_y")
    gates = ("ec_controlled_dir_x", "ec_controlled_dir_y")
    mean = sum(device[key] for key in misread) / 2
    return _memory(device.lifetime("carbon_T1", "spins"), device.lifetime("carbon_T2", "spins")) | {
        "t_coh_comm": device.lifetime("electron_T2", "spins"),
        "t_emit": device.time("electron_init", reading="emit"),
        "t_gate": device.time(gates[0]),
        "gate_error": device.number(error, "gate"),
        "t_readout": device.time("measure"),
        "readout_error": device.entry(mean, *misread, reading="readout"),
        "t_store": device.time(*steps, *gates, reading="move"),
        "store_error": device.entry(1 - (1 - device[error]) ** len(gates), error, reading="move"),
    }


def _memory(t1: Entry, t2: Entry) -> dict[str, Entry]:
    """Without dephasing, relaxation alone limits the coherence to twice T1."""
    return {"t1": t1, "t2": t2._replace(value=2 * t1.value) if t2.value == math.inf else t2}


def _of_a_link(link: _Part) -> dict[str, Entry]:
    if link.kind == "perfect":
        return {"p": Entry(1.0, "typ")}
    if link.kind == "depolarise":
        state = link.entry(f"fidelity={link['fidelity']}", "fidelity")
        return {
            "p": link.number("prob_success"),
            "t_long": link.time("t_cycle"),
            "remote_state": state,
        }
    shares = [key for key in ("collection_efficiency", "detector_efficiency") if key in link.given]
    efficiency = (1 - link["p_loss_init"]) * math.prod(link[key] for key in shares)
    found = {
        "efficiency": link.entry(efficiency, "p_loss_init", *shares, reading="light"),
        "dark_count": link.number("dark_count_probability"),
        "visibility": link.number("visibility"),
        "attenuation": link.number("p_loss_length"),
        "fibre_speed": link.number("speed_of_light"),
        "heralding": Entry("double_click", "typ"),
    }
    return found | {key: link.number(key) for key in link.given.keys() & {"emission_fidelity"}}


def _seconds(nanoseconds: Decimal | int) -> float:
    return float(units.converted(Decimal(nanoseconds), "ns", "time"))
