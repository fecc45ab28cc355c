"""Making components into an assay's compounds."""

import dataclasses
from collections.abc import Sequence

from msevo_core.assay import Compound
from msevo_core.assay.project.assay_set import AssaySet
from msevo_core.components import Component, Separation
from msevo_core.errors import MsevoError
from msevo_core.workflow.project import Project


def compound_of(component: Component, separation: Separation) -> Compound:
    """A library's best match is only a guess, so it names no compound until it is accepted."""
    name, time = component.name or f"{component.time:.3f} min", round(component.time, 4)
    if separation.optical:
        qualifier = f"{component.qualifier:g} nm" if component.qualifier else ""
        return Compound(name=name, time=time, trace=f"{component.quantifier:g} nm", qualifier=qualifier)
    mz, second = (
        round(separation.measured_mass(ion), 1) if ion else None
        for ion in (component.quantifier, component.qualifier)
    )
    return Compound(name=name, time=time, mz=mz, qualifier=f"{second:g}" if second else "")


def with_compounds(project: Project, components: Sequence[Component], separation: Separation) -> Project:
    """One that has the name of a compound gives that its time and channels, and leaves the rest as it is."""
    new = [compound_of(component, separation) for component in components]
    for compound in new:
        if sum(other.name == compound.name for other in new) > 1:
            raise MsevoError(f"Two of these components are called {compound.name}; rename one of them.")
    assay = project.view(AssaySet)
    compounds = {compound.name: compound for compound in assay.method.compounds}
    for compound in new:
        found = {name: getattr(compound, name) for name in ("time", "trace", "mz", "qualifier")}
        compounds[compound.name] = dataclasses.replace(compounds.get(compound.name, compound), **found)
    return assay.with_compounds(list(compounds.values()))
