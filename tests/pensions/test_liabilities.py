import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optik as ok
from optik.formulations import pensions
from optik.formulations.pensions import Liabilities, Scheme
from optik.formulations.pensions.methods import moments, simulation
from support import worked_cases

CASE = worked_cases("sequential-decisions")
DISCOUNT = 1 / 1.05
COUPLE = {"age": 65, "spouse_age": 60, "pension": 1}
WORKING = {"retirement_age": 65, "accrual": 0.02}


def mortality(age):
    return 1 - math.exp(-((age / 100) ** 5)) if age < 100 else 1


def couple():
    return Liabilities(COUPLE, Scheme(mortality, survivor_share=0.6, lump_sum=2), discount=DISCOUNT)


def deaths(age, table=mortality):
    """Each year of death, counted from 0, with its probability."""
    alive, year = 1.0, 0
    while alive:
        yield year, alive * table(age + year)
        alive, year = alive * (1 - table(age + year)), year + 1


def retirements(age, others, part, table=mortality):
    """Every combination of years of death, as its probability and its yearly cash."""
    for (own, chance), *rest in itertools.product(deaths(age), *(deaths(a, table) for a in others)):
        last = max((year for year, _ in rest), default=-1)
        cash = np.zeros(45)
        cash[:own], cash[own] = 1, part + 2
        if last > own:
            cash[own] += (1 - part) * 0.6
            cash[own + 1 : last], cash[last] = 0.6, part * 0.6
        yield chance * math.prod(chance for _, chance in rest), cash


def assert_matches(found, outcomes):
    chances, cash = map(np.array, zip(*outcomes, strict=True))
    values = cash @ DISCOUNT ** np.arange(cash.shape[1])
    assert chances.sum() == pytest.approx(1)
    assert found.present_value == pytest.approx(chances @ values, rel=1e-9)
    assert found.variance == pytest.approx(chances @ (values - chances @ values) ** 2, rel=1e-9)
    flows = found.flows.reindex(range(1, cash.shape[1] + 1), fill_value=0)
    assert flows.to_numpy() == pytest.approx(chances @ cash, rel=1e-9)


@pytest.mark.parametrize("solver", ["auto", "reference", "highs", "simplex"])
def test_the_retired_couple(solver):
    found, expected = couple().solve(solver), CASE["pension_retiree"]["verified"]
    assert (found.status, found.verdict) == ("optimal", "optimality")
    assert list(found.flows.loc[1:5]) == pytest.approx(expected["expected_flow_years_1_to_5"])
    assert found.present_value == pytest.approx(expected["present_value"], rel=1e-8)
    assert found.variance == pytest.approx(expected["variance"], rel=1e-8)
    assert found.outstanding[1] == pytest.approx(found.present_value - found.flows[1])


def test_competing_risks_add_up_to_one():
    case = CASE["pension_competing_risks"]
    rates = case["inputs"]
    table = [rates["hd"]] * 70 + [1]
    scheme = Scheme(table, disability=rates["hb"], withdrawal=rates["hw"], **WORKING)
    moves = Liabilities({"age": 40, "salary": 1, "service": 5}, scheme, discount=1).transitions
    first = moves[moves["from"] == "active 40, service 5"].set_index("event")["probability"]
    expected = case["verified"]["death_disability_withdrawal_stay"]
    assert list(first[["death", "disability", "withdrawal", "stay"]]) == pytest.approx(expected)
    assert moves.groupby("from")["probability"].sum().to_numpy() == pytest.approx(1)


def test_bare_hazards_as_probabilities_are_refused():
    case = CASE["pension_competing_risks"]
    chances = [*case["inputs"].values(), math.prod(1 - rate for rate in case["inputs"].values())]
    table = pd.DataFrame({"from": "active", "to": list("dbws"), "probability": chances, "cash": 1})
    total = case["verified"]["total_of_printed_rule"]
    with pytest.raises(ok.DataError, match=f"state 'active' add up to {total}"):
        Liabilities.of_chain(table, "active", discount=1)


@settings(max_examples=15)
@given(
    st.integers(88, 100), st.lists(st.integers(90, 99), max_size=3), st.sampled_from([0, 13 / 24])
)
def test_dependants_match_an_enumeration_of_every_death(age, others, part):
    def lighter(age):
        return mortality(age - 2)

    scheme = Scheme(
        mortality, dependant_mortality=lighter, survivor_share=0.6, lump_sum=2, event_share=part
    )
    member = {"age": age, "pension": 1, "dependant_ages": others}
    found = Liabilities(member, scheme, discount=DISCOUNT).solve()
    assert_matches(found, retirements(age, others, part, lighter))


@pytest.mark.parametrize(("until", "pick"), [("last", max), ("first", min)])
def test_joint_mortality_matches_an_enumeration(until, pick):
    ending = np.zeros(21)
    for lives in itertools.product(deaths(80), deaths(85), deaths(93)):
        ending[pick(year for year, _ in lives)] += math.prod(chance for _, chance in lives)
    ending = np.trim_zeros(ending)
    found = pensions.joint_mortality(mortality, [85, 80, 93], until=until)
    assert found.to_numpy() == pytest.approx(ending / ending[::-1].cumsum()[::-1])


@pytest.mark.parametrize("part", [0, 0.5])
def test_an_active_member_matches_an_enumeration_of_careers(part):
    def salary(age):
        return 1000 * 1.03 ** (age - 87)

    def careers():
        working, paid_in = 1.0, 0.1 * (salary(86) + salary(85) + 0.5 * salary(84))
        before = []
        for age in 87, 88, 89:
            pay, service, dies = salary(age), 2.5 + age - 87, mortality(age)
            early, part_year = 0.02 * (service + part) * pay, -0.1 * part * pay
            for year, chance in deaths(age + 1 - 3):
                widowed = [early * (2 + 0.6 * (1 - part)) + part_year, *[0.6 * early] * year]
                yield working * dies * chance, [*before, *widowed, part * 0.6 * early]
            working *= 1 - dies
            for chance, cash in retirements(age + 1, [age + 1 - 3], part):
                yield (
                    working * 0.05 * chance,
                    [*before, early * (1 - part) + part_year, *early * cash],
                )
            yield working * 0.95 * 0.2, [*before, paid_in]
            working, paid_in = working * 0.95 * 0.8, paid_in + 0.1 * pay
            before.append(-0.1 * pay)
        for chance, cash in retirements(90, [87], part):
            yield working * chance, [*before, *0.02 * 5.5 * salary(89) * cash]

    scheme = Scheme(
        mortality,
        survivor_share=0.6,
        lump_sum=2,
        event_share=part,
        retirement_age=90,
        accrual=0.02,
        contribution=0.1,
        salary_curve=salary,
        disability=0.05,
        withdrawal=0.2,
        standard_family=[-3],
    )
    found = Liabilities({"age": 87, "salary": 1000, "service": 2.5}, scheme, discount=DISCOUNT)
    padded = [(chance, np.pad(cash, (0, 50 - len(cash)))) for chance, cash in careers()]
    assert_matches(found.solve(), padded)
    assert_matches(found.solve("highs"), padded)


MEMBERS = pd.DataFrame(
    {
        "Member": ["a", "b", "c", "d", "e"],
        "Age": [65, 66, 80, 60, 61],
        "Pension": [10, 25, 7, None, None],
        "Salary": [None, None, None, 30, 50],
        "Service": [None, None, None, 20, 21],
        "spouse_age": [60, 61, None, None, None],
        "dependant_ages": [None, None, "70; 55", None, None],
    }
)
SCHEME = Scheme(
    mortality,
    survivor_share=0.6,
    contribution=0.1,
    withdrawal=0.05,
    standard_family=[-3],
    **WORKING,
)


def test_a_fund_is_the_sum_of_its_members():
    fund = Liabilities(MEMBERS, SCHEME, discount=DISCOUNT).solve()
    each = [Liabilities(row, SCHEME, discount=DISCOUNT).solve() for _, row in MEMBERS.iterrows()]
    assert list(fund.members.index) == list("abcde")
    assert list(fund.members["present_value"]) == pytest.approx([own.objective for own in each])
    assert fund.variance == pytest.approx(sum(own.variance for own in each))
    flows = pd.concat([own.flows for own in each], axis="columns").sum(axis="columns")
    assert fund.flows.to_numpy() == pytest.approx(flows.to_numpy())


def test_a_simulation_is_seeded_and_within_its_standard_errors():
    fund = Liabilities(MEMBERS, SCHEME, discount=DISCOUNT)
    exact = fund.solve()
    found, again, other = (
        fund.solve("simulation", options={"paths": 8000, "seed": seed}) for seed in (1, 1, 2)
    )
    assert found.objective == again.objective != other.objective
    assert (found.status, len(found.samples)) == ("feasible", 8000)
    errors = found.standard_errors
    assert errors["present_value"] == pytest.approx((exact.variance / 8000) ** 0.5, rel=0.05)
    assert abs(found.present_value - exact.present_value) < 4 * errors["present_value"]
    assert abs(found.variance - exact.variance) < 4 * errors["variance"] < 0.1 * exact.variance
    years = found.tables["years"].loc[:15]
    assert ((years["flow"] - exact.flows.loc[:15]).abs() < 4 * years["standard_error"]).all()
    assert found.members.to_numpy() == pytest.approx(exact.members.to_numpy(), rel=0.1)


def test_crosscheck_compares_the_value_and_the_variance():
    check = couple().crosscheck(["moments", "simulation", "highs"])
    assert check.agree
    assert list(check.table.loc["variance"].index) == ["moments", "simulation"]


def test_crosscheck_fails_on_a_biased_simulation(monkeypatch):
    true = simulation._paths
    monkeypatch.setattr(simulation, "_paths", lambda *given: [1.02 * own for own in true(*given)])
    assert not couple().crosscheck(["moments", "simulation", "highs"]).agree


def test_a_wrong_recursion_is_rejected(monkeypatch):
    true = moments.Stream.central
    monkeypatch.setattr(moments.Stream, "central", lambda *given: [1.001 * m for m in true(*given)])
    found = couple().solve("moments")
    assert found.status == "inaccurate"
    assert "second moment" in found.message


@pytest.mark.parametrize("method", ["moments", "simulation"])
def test_a_method_without_time_says_so(method):
    assert couple().solve(method, time_limit=1e-9).status == "failed"


def test_the_flows_feed_a_plan():
    found = couple().solve()
    tree = pensions.ScenarioTree.branching(pd.DataFrame({"probability": [1], "bond": [1.05]}), 5)
    # The first flow is paid a year after the root, so this wealth pays for everything exactly.
    plan = pensions.AssetLiability(
        tree,
        ["bond"],
        wealth=found.present_value / 1.05,
        liabilities=found.flows.loc[:5],
        target=found.outstanding[5],
        penalty=4,
    )
    assert plan.solve().objective == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    ("member", "rules", "message"),
    [
        ({"age": 65.5}, {}, "Member 0: age must be a whole number"),
        ({"age": None}, {}, "no value for 'age' at member 0"),
        ({"pension": -1}, {}, "pension must be"),
        ({"pension": None}, {}, "either a pension or a salary"),
        ({"salary": 1}, {}, "either a pension or a salary"),
        ({"pension": None, "salary": 1}, {}, "years of service"),
        ({"pension": None, "salary": 1, "service": 3}, {}, "retirement_age and accrual"),
        ({"dependant_ages": "60 and 30"}, {}, "dependant_ages .* not 'and'"),
        ({}, {"mortality": 0.1}, "must reach 1 by age 150"),
        ({}, {"mortality": {65: 0.1, 66: 0.4}}, "ends at 66 with 0.4"),
        ({}, {"mortality": {66: 1}}, "mortality has no value for age 65"),
        ({}, {"mortality": {65: 12.5}}, "mortality at age 65 must be .* at most 1"),
        ({}, {"mortality": pd.Series([0.1, 1], [65, 65])}, "repeats age 65"),
        ({}, {"mortality": pd.DataFrame({"men": [1]})}, "Pick one of its columns"),
        ({}, {"survivor_share": 60}, "survivor_share must be"),
    ],
)
def test_bad_input_is_named(member, rules, message):
    with pytest.raises(ok.DataError, match=message):
        scheme = Scheme(**{"mortality": mortality, **rules})
        Liabilities({"age": 65, "pension": 1, **member}, scheme, discount=DISCOUNT)


def test_a_bad_discount_or_option_is_named():
    with pytest.raises(ok.DataError, match="discount must be"):
        Liabilities(COUPLE, SCHEME, discount=1.05)
    with pytest.raises(ok.SolverError, match=r"no option 'path'\. It has 'paths', 'seed'"):
        couple().solve("simulation", options={"path": 100})
    with pytest.raises(ok.DataError, match="paths must be"):
        couple().solve("simulation", options={"paths": 1})


@pytest.mark.parametrize(
    ("member", "message"),
    [
        ({"age": 65, "pension": 1, "spouse": 60}, "'spouse' .* Did you mean 'spouse_age'"),
        ({"age": 60, "salary": 1, "service": 1, "spouse_age": 60}, "standard_family"),
    ],
)
def test_data_that_goes_unused_is_a_warning(member, message):
    with pytest.warns(ok.OptikWarning, match=message):
        Liabilities(member, SCHEME, discount=DISCOUNT)


def test_plots_and_files(tmp_path):
    found = couple().solve("simulation", options={"paths": 500})
    assert found.plot().axes[0].patches[0].get_height() == pytest.approx(found.flows[1])
    assert found.plot("distribution").axes[0].lines[0].get_xdata()[0] == found.present_value
    found.save(tmp_path / "years.csv")
    assert pd.read_csv(tmp_path / "years.csv")["flow"].to_numpy() == pytest.approx(found.flows)
