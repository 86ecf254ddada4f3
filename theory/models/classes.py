"""The values of one class that follow from its flow and its mean wait."""

from ..sheet import Sheet
from ..writing.givens import ClassGivens
from ..writing.terms import Term
from . import laws


def write_flow(sheet: Sheet, each: ClassGivens, served: Term) -> None:
    """Write a class's throughput, which is the rate `served`, and its use of the servers."""
    name = each.of.name
    throughput = sheet.write(f"{name}.throughput", served, laws.BALANCE)
    busy = sheet.write(f"{name}.busy_servers", throughput * each.mean, laws.BALANCE)
    if sheet.scenario.servers:
        sheet.write(f"{name}.utilization", busy / sheet.given.m, laws.BALANCE)


def write_means(sheet: Sheet) -> None:
    """Write W, Lq and L of every class whose throughput and Wq are on the sheet."""
    scenario = sheet.scenario
    for each in sheet.given.classes:
        name = each.of.name
        if not {f"{name}.Wq", f"{name}.throughput"} <= sheet.steps.keys():
            continue
        wait = sheet[f"{name}.Wq"]
        admitted = each.lam * (1 - sheet["p_loss"]) if scenario.can_lose else each.lam
        if scenario.can_lose and not scenario.can_abandon:
            admitted = sheet[f"{name}.throughput"]
        service = sheet[f"{name}.busy_servers"] / admitted if scenario.can_abandon else each.mean
        stay = sheet.write(f"{name}.W", wait + service)
        sheet.write(f"{name}.Lq", admitted * wait, note=laws.LITTLE)
        sheet.write(f"{name}.L", admitted * stay, note=laws.LITTLE)
