"""The epidemic of a scenario that declares none: susceptible, exposed, infectious and recovered, with beds."""

from functools import cache

from epigames.models.outbreak.flows.declaration import INFECTION, Compartment, Declaration, Flow
from epigames.models.outbreak.flows.formula import parse


@cache
def built_in(latent: bool, hospital: bool) -> Declaration:
    """The declaration, with or without the exposed and the beds. Those in hospital count as recovered too."""
    compartments = [Compartment("S")]
    if latent:
        compartments.append(Compartment("E"))
    compartments.append(Compartment("I", start="start.infected", infectious=parse("1")))
    compartments.append(Compartment("R", start="start.recovered"))
    if hospital:
        compartments.append(Compartment("H", beds=True, overlaps=True))
    places = {each.name: place for place, each in enumerate(compartments)}

    def flow(source: str, target: str | None, rate: str, by: str | None = None) -> Flow:
        return Flow(places[source], places[target] if target else None, parse(rate), by)

    flows = [flow("S", "E" if latent else "I", "1", by=INFECTION)]
    if latent:
        flows.append(flow("E", "I", "disease.latent_rate"))
    flows.append(flow("I", "R", "disease.recovery_rate"))
    flows.append(flow("R", "S", "disease.waning_rate"))
    if hospital:
        flows.append(flow("I", "H", "hospital.admitted_fraction * disease.recovery_rate"))
        flows.append(flow("H", None, "1 / hospital.stay_days"))
    reported = {"exposed": places.get("E"), "recovered": places["R"]}
    return Declaration(tuple(compartments), tuple(flows), shares_reported=reported, holds_r0=True)
