"""Reads risk-model format 1."""

from pathlib import Path

from forewarn.risk.events import Burning, Marking
from forewarn.risk.files.document import Value, parse_document
from forewarn.risk.files.yaml_dependence import read_dependence
from forewarn.risk.files.yaml_domino import read_layout, unit_entries
from forewarn.risk.files.yaml_dynamics import DYNAMIC_KEYS, read_dynamics
from forewarn.risk.files.yaml_loss_functions import read_loss_functions
from forewarn.risk.files.yaml_losses import read_levels, read_loss
from forewarn.risk.files.yaml_net import read_net
from forewarn.risk.files.yaml_nodes import Fields, Scope, read_event, read_gate
from forewarn.risk.loss.amounts import Loss, mean, total
from forewarn.risk.model import OutcomeRule, RiskModel
from forewarn.risk.structure import gate_order

FORMAT = 1
_STATIC_KEYS = ("format", "name", "mission_time", "events", "gates", "top", "dependence")
TOP_LEVEL = (
    *_STATIC_KEYS,
    "outcomes",
    "loss_functions",
    "risk_levels",
    *DYNAMIC_KEYS,
    "net",
    "domino",
)


def parse_yaml(
    text: str, source: str = "risk model", mission_time: float | None = None
) -> RiskModel:
    """`mission_time` overrides the file's own."""
    document = parse_document(text, source)
    for key, value in document.entries():
        # A later format may have other keys, so its number is the thing to report.
        if key.name() == "format" and value.number() != FORMAT:
            raise value.error(
                f"this version of forewarn reads format {FORMAT}, not {value.text()}."
            )
    fields = document.fields((), TOP_LEVEL)
    nothing = Value("", False, source, document.line)
    return _model({key: fields.get(key, nothing) for key in TOP_LEVEL}, source, mission_time)


def _model(fields: Fields, source: str, mission_time: float | None) -> RiskModel:
    keys = _definitions(fields)
    own_time = None if fields["mission_time"].is_empty else fields["mission_time"].number(0)
    net = read_net(fields["net"], keys)
    layout, unit_labels = read_layout(fields["domino"], keys)
    scope = Scope(keys, own_time if mission_time is None else mission_time, net)
    events = {key.name(): read_event(value, scope) for key, value in fields["events"].entries()}
    if net and not any(isinstance(event, Marking) for event, _ in events.values()):
        raise fields["net"].error("no event looks at it. Add one, such as {marking: down > 0}.")
    events |= {n: (Burning(), unit_labels.get(n, "")) for n in (layout.units if layout else ())}
    labelled = {key.name(): read_gate(value, scope) for key, value in fields["gates"].entries()}
    gates = {name: gate for name, (gate, _) in labelled.items()}
    top = fields["top"]
    outcomes = _outcomes(fields["outcomes"], scope)
    loss_functions, notes = read_loss_functions(fields["loss_functions"])
    has_losses = bool(loss_functions) or any(rule.loss is not None for rule in outcomes)
    model = RiskModel(
        name=fields["name"].text().strip() or Path(source).stem,
        events={name: event for name, (event, _) in events.items()},
        gates=gates,
        top=None if top.is_empty and top.text() not in keys else top.among(keys),
        dependence=read_dependence(fields["dependence"], gates, scope),
        outcomes=outcomes,
        loss_functions=loss_functions,
        risk_levels=read_levels(fields["risk_levels"], has_losses),
        notes=notes,
        mission_time=scope.mission_time,
        labels={name: label for name, (_, label) in (events | labelled).items() if label},
        net=net,
        domino=layout,
        source=source,
    )
    gate_order(model, lambda name: keys[name].place)
    return read_dynamics(model, fields, scope)


def _definitions(fields: Fields) -> dict[str, Value]:
    keys: dict[str, Value] = {}
    units = unit_entries(fields["domino"])
    for key, _ in (*units, *fields["events"].entries(), *fields["gates"].entries()):
        if (name := key.name()) in keys:
            raise key.error(f"{name!r} is a duplicate: it is the event on line {keys[name].line}.")
        keys[name] = key
    if not keys:
        raise fields["events"].error("the model has no events.")
    return keys


def _outcomes(value: Value, scope: Scope) -> tuple[OutcomeRule, ...]:
    rules: list[OutcomeRule] = []
    losses: dict[str, Loss] = {}
    for item in value.items():
        if rules and not rules[-1].when:
            raise item.error(
                f"this rule can never match: {rules[-1].name!r} before it has no `when`, "
                "and so takes the rest."
            )
        fields = item.fields(("name",), ("when", "loss"))
        name = fields["name"].name()
        conditions = fields["when"].entries() if "when" in fields else []
        when = {key.among(scope.names): state.flag() for key, state in conditions}
        loss = read_loss(fields["loss"]) if "loss" in fields else None
        if loss is not None and losses.setdefault(name, loss) != loss:
            raise fields["loss"].error(
                f"{name!r} already has the loss {mean(total(losses[name])):g}. "
                "Give this rule another name, or no loss of its own."
            )
        rules.append(OutcomeRule(name, when, loss))
    return tuple(rules)
