"""Gillespie's direct method, with a run in each lane."""

from numba import uint32, uint64

from stochbeds.engine.batch import LEFT, PICK, Batch, Settings, Work
from stochbeds.engine.elementary import log
from stochbeds.engine.forces import add_up, update_forces, update_scales
from stochbeds.engine.generator import uniform
from stochbeds.engine.jit import inlined, kernel
from stochbeds.engine.lanes import Reals, bits, fill, load, lowest_lane, read_afresh, store, where
from stochbeds.engine.stops import serve
from stochbeds.model.arrays import Network, Plan, Plans, Tables


@kernel
def run_exact(
    network: Network, plans: Plans, tables: Tables, batch: Batch, settings: Settings, work: Work
) -> None:
    started = 0
    while not read_afresh(settings.cancel):
        started = serve(network, tables, batch, settings, work, started)
        left = load(work.clock, LEFT)
        busy = bits(left > 0.0)
        if not busy:
            return
        update_scales(network, work)
        while bits(left > 0.0) == busy and not read_afresh(settings.cancel):
            left = next_event(network, plans.whole, work, left)
        store(work.clock, LEFT, left)


@inlined
def next_event(network: Network, plan: Plan, work: Work, left: Reals) -> Reals:
    """Fire one event in each lane that has time left for it. Returns the time then left.

    An event that would come too late is dropped, which is exact because waits have no memory.
    """
    live = left > 0.0
    # Drawn first, so that the processor works on them while it waits for the last event's stores.
    wait, choice = 0.0 - log(uniform(work.streams, live)), uniform(work.streams, live)
    if len(plan.middle.item):
        update_forces(network, work)
    _take_census(network, plan, work)
    total = _accumulate(network, plan, work)
    left -= wait / total
    fires = live & (left > 0.0)
    store(work.clock, PICK, _pick(work, len(plan.flows), choice * total))
    _fire(network, plan, work, bits(fires))
    return where(fires, left, 0.0)


@inlined
def _take_census(network: Network, plan: Plan, work: Work) -> None:
    for k in range(len(plan.units)):
        unit = plan.units[k]
        census = add_up(work.rows, network.units, unit)
        over = census - load(work.values, network.slots.capacity + unit)
        store(work.rows, network.rows.over + unit, over)
        worst = load(work.excess, unit)
        store(work.excess, unit, where(over > worst, over, worst))


@inlined
def _accumulate(network: Network, plan: Plan, work: Work) -> Reals:
    total = fill(0.0)
    for k in range(len(plan.flows)):
        flow = plan.flows[k]
        hazard = load(work.values, flow) * load(work.rows, network.flows.factor[flow])
        total += hazard * load(work.rows, network.flows.source[flow])
        store(work.spare, k, total)
    return total


@inlined
def _pick(work: Work, flows: int, target: Reals) -> Reals:
    """The first flow whose running total passes the target, found without a branch."""
    pick, after = fill(0.0), 0.0
    for k in range(flows - 1):
        after += 1.0
        pick = where(load(work.spare, k) <= target, after, pick)
    return pick


@inlined
def _fire(network: Network, plan: Plan, work: Work, lanes: int) -> None:
    """Lane by lane: three additions each, however many flows there are."""
    while lanes:
        lane = lowest_lane(lanes)
        lanes &= lanes - 1
        flow = plan.flows[uint64(int(work.clock[PICK, lane]))]
        if plan.gated:
            flow = _admit(network, work, flow, lane)
        work.rows[network.flows.take[flow], lane] -= 1.0
        work.rows[network.flows.give[flow], lane] += 1.0
        work.rows[uint64(network.rows.fired + flow), lane] += 1.0


@inlined
def _admit(network: Network, work: Work, flow: int, lane: int) -> int:
    """The flow that really fires, once full units have sent the patient on."""
    side = 0
    while side < 2:
        unit = network.flows.gate[flow, side]
        if unit >= 0 and work.rows[network.rows.over + unit, lane] >= 0.0:
            flow, side = uint32(network.flows.otherwise[flow, side]), 0
        else:
            side += 1
    return flow
