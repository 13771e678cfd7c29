"""All N-1 flows by the peers. Each reads a case, and returns the work: a row of flows for each of `out`."""

import logging
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from analysis.methods.capacity.grid_arrays import Floats, Integers

Work = Callable[[], Floats]


def _case(path: Path) -> dict[str, Any]:
    from matpowercaseframes import CaseFrames

    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    frames = CaseFrames(str(path))
    tables = {name: getattr(frames, name).to_numpy(float, copy=True) for name in ("bus", "gen", "branch")}
    return {"baseMVA": frames.baseMVA, "version": "2", **tables}


def _lightsim_grid(path: Path, out: Integers) -> tuple[Any, Integers, Any]:
    """Also its own numbers for `out`, as it has the lines before the transformers, and flat voltages."""
    from lightsim2grid.algorithm import AlgorithmType
    from lightsim2grid.network import init_from_matpower

    case = _case(path)
    is_transformer = case["branch"][:, 8:10].any(axis=1)
    grid = init_from_matpower(case)
    grid.change_algorithm(AlgorithmType.DC_KLU)
    return grid, np.argsort(is_transformer, kind="stable").argsort()[out], np.ones(grid.total_bus(), complex)


def lightsim_contingencies(path: Path, out: Integers) -> Work:
    from lightsim2grid.algorithm import AlgorithmType
    from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP

    grid, numbers, voltages = _lightsim_grid(path, out)

    def work() -> Floats:
        study = ContingencyAnalysisCPP(grid)
        study.change_algorithm(AlgorithmType.DC_KLU)
        study.add_multiple_n1(sorted(numbers.tolist()))
        study.compute(voltages, 1, 1e-8)
        study.compute_power_flows()
        return study.get_power_flows()[numbers.argsort().argsort()]

    return work


def lightsim_factors(path: Path, out: Integers) -> Work:
    grid, numbers, voltages = _lightsim_grid(path, out)

    def work() -> Floats:
        grid.dc_pf(voltages, 1, 1e-8)
        base_mw = np.concatenate((grid.get_line_res1_full()[0], grid.get_trafo_res1_full()[0]))
        return base_mw + grid.get_lodf().T[numbers] * base_mw[numbers, None]

    return work


def pandapower_flows(path: Path, out: Integers) -> Work:
    """One power flow for each outage, as its own contingency analysis does."""
    import pandapower
    from pandapower.converter.pypower import from_ppc

    net = from_ppc(_case(path))
    elements = net._from_ppc_lookups["branch"].iloc[out][["element_type", "element"]].to_numpy()

    def flows_without(kind: str, number: int) -> Floats:
        net[kind].loc[number, "in_service"] = False
        pandapower.rundcpp(net, trafo_model="pi")
        net[kind].loc[number, "in_service"] = True
        flows_mw = net.res_line.p_from_mw, net.res_trafo.p_hv_mw, net.res_impedance.p_from_mw
        return np.nan_to_num(np.concatenate(flows_mw))

    return lambda: np.array([flows_without(kind, int(number)) for kind, number in elements])


PEERS = (
    ("lightsim2grid", "its contingency analysis, with KLU", lightsim_contingencies),
    ("lightsim2grid", "its LODF matrix", lightsim_factors),
    ("pandapower", "a power flow for each outage", pandapower_flows),
)
